import js from '@eslint/js';
import globals from 'globals';
import ts from 'typescript-eslint';

/** The machine, from the top down. A folder may import only from the rows below its own. */
const LAYERS = [
  ['cli', 'library'],
  ['run'],
  ['server'],
  ['sniffer'],
  ['board'],
  ['fuse', 'far-ends'],
  ['recording', 'host'],
  ['native'],
  ['linux', 'hardware'],
  ['abi', 'base'],
];

/** The same inside linux/. A driver reaches its chip through registers, never through an import. */
const LINUX_LAYERS = [['fs', 'drivers'], ['serial'], ['tty', 'platform'], ['kernel']];

/** One rule for each folder in `rows`. `outer` names what is out of reach for all of them. */
function importsPointDown(root, rows, outer = []) {
  return rows.flatMap((row, index) =>
    row.map((folder) => {
      const above = [...outer, ...rows.slice(0, index + 1).flat()].filter(
        (name) => name !== folder,
      );
      const pattern = {
        regex: `^(\\.\\./)+(${above.join('|')})/`,
        message: `Imports point down: ${root}/${folder} may use only the rows below its own.`,
      };
      return {
        files: [`${root}/${folder}/**/*.ts`],
        rules: { 'no-restricted-imports': ['error', { patterns: [pattern] }] },
      };
    }),
  );
}

export default ts.config(
  { ignores: ['dist', 'build'] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node } },
  { files: ['**/*.ts'], extends: [ts.configs.recommended] },
  {
    files: ['src/**/*.ts'],
    extends: [ts.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      // A call that may sleep is a generator, also where one implementation never does.
      'require-yield': 'off',
    },
  },
  {
    files: ['**/*.ts'],
    rules: { '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_' }] },
  },
  ...importsPointDown('src', LAYERS),
  ...importsPointDown('src/linux', LINUX_LAYERS, LAYERS.slice(0, -1).flat()),
);
