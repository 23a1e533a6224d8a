// Prints the refusal of 250 kB of each kind of rubbish. The test gives it a small heap.
import { BOARD_FILE } from '../../dist/board/file/kind.js';
import { RULES_FILE } from '../../dist/far-ends/rules/kind.js';
import { parseDocument } from '../../dist/host/document/index.js';

const flood = (unit) => unit.repeat(250_000 / unit.length);
const keys = Array.from({ length: 5000 }, (_, n) => `k${n}`).join();

const boards = [
  ...[']', '}', ',', ':', '*', '&', '!', '%', '"', '---\n', '...\n', '! ', '%a\n', '\ta\n'].map(
    flood,
  ),
  `[${flood(',')}]`,
  `"${flood('\\q')}"`,
  `version: 1\n? ${flood('k')}`,
  `a: &a {${keys}}\nb: [${'{<<: *a},'.repeat(1000)}]`,
];
const rules = [`version: 1\nrules: [&a {replies: [${'[],'.repeat(1000)}]}${',*a'.repeat(120)}]`];

for (const [kind, texts] of [
  [BOARD_FILE, boards],
  [RULES_FILE, rules],
]) {
  for (const text of texts) {
    try {
      parseDocument(kind, 'flood', Buffer.from(text));
      console.log('accepted');
    } catch (error) {
      console.log(error.message);
    }
  }
}
