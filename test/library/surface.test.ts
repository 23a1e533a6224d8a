// What the package promises: its exports, and declarations that hold nothing internal.
import { createRequire } from 'node:module';
import { join, relative } from 'node:path';
import ts from 'typescript';
import { expect, test } from 'vitest';
import { ROOT } from '../support/mount.js';

const EXPORTS = {
  index:
    'Board BoardOptions BoardStatus Device DeviceLine Fault LineSettings MountOptions ' +
    'MountedBoard Pins PortSettings PortStatus RecordedEvent Sniffer TtyfsError mount',
  devices: 'gps modem',
  virtual: 'VirtualBoard VirtualPort createBoard',
  vitest: 'test',
};

/** The declarations that a user's compiler loads for `file`, by their paths. */
function declarations(file, found = new Map()) {
  if (found.has(file)) return found;
  const { outputText } = ts.transpileDeclaration(ts.sys.readFile(file), { fileName: file });
  found.set(file, outputText);
  for (const { fileName } of ts.preProcessFile(outputText).importedFiles) {
    if (fileName.startsWith('.'))
      declarations(join(file, '..', fileName.replace(/js$/, 'ts')), found);
  }
  return found;
}

test.each(Object.entries(EXPORTS))(
  '%s exports what is promised, and reaches no inner class',
  (entry, names) => {
    const file = join(ROOT, `src/library/${entry}.ts`);
    const all = declarations(file);
    const exported = [
      ...all.get(file).matchAll(/^export (?:(?:type )?\{(.*)\}|declare const (\w+))/gm),
    ];
    expect(
      exported
        .flatMap(([, list, one]) => one ?? list.match(/\w+/g))
        .sort()
        .join(' '),
    ).toBe(names);
    const withClasses = [...all].filter(([, text]) => /^(export )?declare class /m.test(text));
    const allowed = entry === 'index' ? ['src/base/errors.ts'] : [];
    expect(withClasses.map(([path]) => relative(ROOT, path))).toEqual(allowed);
  },
);

test('the manifest and the board schema can be imported, and the inner modules cannot', () => {
  const require = createRequire(join(ROOT, 'package.json'));
  expect(require('ttyfs/package.json').name).toBe('ttyfs');
  expect(require('ttyfs/schema/board-1.schema.json')).toHaveProperty('properties.version');
  expect(() => require.resolve('ttyfs/dist/board/board.js')).toThrow('is not defined by "exports"');
});
