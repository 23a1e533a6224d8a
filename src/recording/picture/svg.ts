/** The SVG elements and the colours that a picture is made of. */
import { printable } from '../../base/errors.js';

/** About how wide a character of a label is. */
export const LABEL_CHARACTER = 6.1;

const LIGHT = {
  page: '#ffffff',
  ink: '#1f2328',
  dim: '#59636e',
  rule: '#d1d9e0',
  tx: '#c4eecd',
  rx: '#cbe5ff',
  pin: '#8a5c00',
  bad: '#c9202c',
  hit: '#ffc9c6',
};
const DARK = {
  page: '#0d1117',
  ink: '#f0f6fc',
  dim: '#a3acb7',
  rule: '#3d444d',
  tx: '#17512a',
  rx: '#173f73',
  pin: '#e3b341',
  bad: '#ff8a82',
  hit: '#8a1f22',
};

function colours({ page, ink, dim, rule, tx, rx, pin, bad, hit }: typeof LIGHT): string {
  return (
    `text{fill:${ink}}.page{fill:${page};stroke:${rule}}.dim{fill:${dim}}.rule{stroke:${rule}}` +
    `.tx{fill:${tx};stroke:${page}}.rx{fill:${rx};stroke:${page}}.hit{fill:${hit};stroke:${page}}` +
    `.pin{stroke:${pin}}.on{fill:${pin}}.bad{fill:${bad}}.quiet{fill:${rule}}`
  );
}

/** The picture has a page of its own, so it can be read whatever it lies on. */
const STYLE =
  'text{font:10px ui-monospace,Menlo,Consolas,"DejaVu Sans Mono",monospace}path{fill:none}' +
  '.title{font-size:14px;font-weight:bold}.char{font-size:13px}.mid{text-anchor:middle}' +
  '.end{text-anchor:end}.on{opacity:.2}.quiet{opacity:.3}.fold{opacity:.5}' +
  '.all-tx{fill:#2da44e}.all-rx{fill:#4493f8}' +
  `${colours(LIGHT)}@media(prefers-color-scheme:dark){${colours(DARK)}}`;

const round = (value: number): number => Math.round(value * 10) / 10;

/** XML has no way to write a lone surrogate or a noncharacter. */
function escaped(words: string): string {
  return printable(words)
    .replace(/[\p{Cs}\ufffe\uffff]/gu, '\ufffd')
    .replace(/[&<>]/g, (char) => `&#${char.charCodeAt(0)};`);
}

export function shortened(words: string, most: number): string {
  return words.length > most ? `${words.slice(0, most - 1)}…` : words;
}

export function text(style: string, x: number, y: number, words: string): string {
  return `<text class="${style}" x="${round(x)}" y="${round(y)}">${escaped(words)}</text>`;
}

export function box(style: string, x: number, y: number, width: number, height: number): string {
  const size = `width="${round(width)}" height="${round(height)}"`;
  return `<rect class="${style}" x="${round(x)}" y="${round(y)}" ${size}/>`;
}

export function line(style: string, ...points: (readonly [x: number, y: number])[]): string {
  return `<path class="${style}" d="M${points.map((point) => point.map(round).join(' ')).join('L')}"/>`;
}

export function group(x: number, y: number, parts: readonly string[]): string {
  return `<g transform="translate(${x} ${y})">\n${[...new Set(parts)].join('\n')}\n</g>`;
}

export function page(
  width: number,
  height: number,
  title: string,
  parts: readonly string[],
): string {
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}" role="img">`,
    `<title>${escaped(title)}</title>`,
    `<style>${STYLE}</style>`,
    box('page', 0.5, 0.5, width - 1, height - 1),
    ...parts,
    '</svg>\n',
  ].join('\n');
}
