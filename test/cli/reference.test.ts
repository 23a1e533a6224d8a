import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Command } from 'commander';
import { expect, test } from 'vitest';
import { COMMANDS } from '../../src/cli/commands.js';
import { ROOT } from '../support/mount.js';

const page = (name: string) => readFileSync(join(ROOT, name), 'utf8');

test.each(COMMANDS)(
  'docs/commands.md has %s and its options',
  async (name, _synopsis, _summary, load) => {
    const command = new Command(name);
    (await load()).define(command);
    const reference = page('docs/commands.md');
    expect(reference).toContain(`\`ttyfs ${name}`);
    for (const { long } of command.options) expect(reference).toContain(long);
  },
);

test('docs/board-file.md has every key', () => {
  const { properties, definitions } = JSON.parse(page('schema/board-1.schema.json'));
  for (const key of Object.keys({ ...properties, ...definitions.port.anyOf[0].properties })) {
    expect(page('docs/board-file.md')).toContain(`| \`${key}\``);
  }
});
