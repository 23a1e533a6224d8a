import js from '@eslint/js';
import globals from 'globals';
import ts from 'typescript-eslint';

const leaves = ['abi', 'base'];
const core = [...leaves, 'clock', 'kernel'];

/** Each folder of src/, and the folders that it may import. Imports point one way. */
const layers = {
  abi: [],
  base: [],
  clock: leaves,
  kernel: [...leaves, 'clock'],
  hardware: [...leaves, 'clock'],
  platform: core,
  tty: core,
  serial: [...core, 'tty'],
  drivers: [...core, 'tty', 'serial', 'platform'],
  native: leaves,
  host: [...core, 'native'],
  fs: [...core, 'tty', 'serial', 'platform'],
  fuse: [...core, 'native', 'host', 'fs'],
  peers: [...leaves, 'clock', 'native', 'host', 'hardware', 'recording'],
  recording: [...leaves, 'hardware'],
  board: [...core, 'tty', 'serial', 'platform', 'drivers', 'hardware', 'fs', 'peers'],
  control: [...core, 'host', 'fuse', 'hardware', 'peers', 'recording', 'board'],
  server: [...core, 'native', 'host', 'fs', 'fuse', 'peers', 'board', 'control'],
  run: [...leaves, 'native', 'host', 'fuse', 'board', 'control', 'server'],
  cli: [
    ...leaves,
    'native',
    'host',
    'fuse',
    'hardware',
    'recording',
    'board',
    'control',
    'server',
    'run',
  ],
  library: [
    ...core,
    'native',
    'host',
    'fuse',
    'hardware',
    'peers',
    'recording',
    'board',
    'control',
    'server',
    'run',
  ],
};

const importDirection = Object.entries(layers).map(([layer, allowed]) => {
  const forbidden = Object.keys(layers).filter((name) => ![layer, ...allowed].includes(name));
  const pattern = {
    regex: `^(\\.\\./)+(${forbidden.join('|')})/`,
    message: `src/${layer} may import only: ${allowed.join(', ') || 'nothing'}.`,
  };
  return {
    files: [`src/${layer}/**/*.ts`],
    rules: { 'no-restricted-imports': ['error', { patterns: [pattern] }] },
  };
});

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
  ...importDirection,
);
