/** Draws one row of a picture: notes, the two wires, errors, the modem lines and the times. */
import type { Direction, Pins } from '../../hardware/line-event.js';
import { byteLabel, counted, duration, moment } from '../words.js';
import { type Piece, placeOf, type Row, ROW_WIDTH } from './layout.js';
import type { Message, Note, Span, Story } from './story.js';
import { box, LABEL_CHARACTER, line, shortened, text } from './svg.js';

const LABEL_HEIGHT = 12;
const WIRE_HEIGHT = 22;
const PIN_HEIGHT = 14;
const PIN_SWING = 9;
/** A cell that is narrower has no room for its byte. */
const MIN_CELL_WIDTH = 9;
const MAX_LABEL_CHARACTERS = 40;

interface Label {
  readonly x: number;
  readonly words: string;
}

/** Puts each label on the first of `most` lines that has room for it, or leaves it out. */
function stacked(labels: readonly Label[], most: number): (Label & { level: number })[] {
  const ends: number[] = [];
  return labels.flatMap((label) => {
    const words = shortened(label.words, MAX_LABEL_CHARACTERS);
    const width = words.length * LABEL_CHARACTER;
    const x = Math.min(label.x, ROW_WIDTH + LABEL_HEIGHT - width);
    let level = 0;
    while (ends[level] > x) level++;
    if (level >= most) return [];
    ends[level] = x + width + LABEL_CHARACTER;
    return { x, words, level };
  });
}

export class RowDrawing {
  readonly parts: string[] = [];
  /** How far down it has got. */
  height = 0;

  readonly #row: Row;
  readonly #story: Story;
  readonly #errors: Story['errors'];

  constructor(row: Row, story: Story, pinNames: readonly (keyof Pins)[]) {
    this.#row = row;
    this.#story = story;
    this.#errors = this.#within(story.errors);
    const notes = this.#within(story.notes);
    this.#notes(notes);
    const top = this.height;
    this.#wire('tx');
    this.#wire('rx');
    this.#errorMarks();
    for (const name of pinNames) this.#pin(name);
    this.#times(top, notes);
  }

  #x(timeNs: number): number {
    return placeOf(this.#row, timeNs);
  }

  /** What happens between two rows belongs to the first. */
  #within<T extends { timeNs: number }>(all: readonly T[]): T[] {
    const { startNs, endNs } = this.#row;
    const isFirst = startNs === this.#story.startNs;
    return all.filter(({ timeNs }) => (timeNs > startNs || isFirst) && timeNs <= endNs);
  }

  #name(words: string, y: number): void {
    this.parts.push(text('end', -8, y, words));
  }

  #notes(notes: readonly Note[]): void {
    const labels = stacked(
      notes.map((note) => ({ x: this.#x(note.timeNs), words: note.text })),
      3,
    );
    const lines = Math.max(0, ...labels.map(({ level }) => level + 1));
    this.height += lines * LABEL_HEIGHT + 2;
    for (const { x, words, level } of labels) {
      this.parts.push(text('dim', x, (level + 1) * LABEL_HEIGHT - 3, words));
    }
  }

  #wire(direction: Direction): void {
    const { pieces, width, startNs, endNs } = this.#row;
    const middle = this.height + WIRE_HEIGHT / 2;
    this.#name(direction, middle + 3);
    this.parts.push(line('rule', [0, middle], [width, middle]));
    for (const piece of pieces) {
      const message = piece.messages.find((each) => each.direction === direction);
      if (message && piece.kind === 'fold') this.#fold(piece, message);
      else if (message) this.#bytes(piece, message);
    }
    for (const span of this.#story.breaks) {
      if (span.direction !== direction || span.endNs <= startNs || span.startNs >= endNs) continue;
      this.#cell('hit', span, 'break');
    }
    this.height += WIRE_HEIGHT + 2;
  }

  #fold(piece: Piece, { direction, frameNs }: Message): void {
    const count = Math.round((piece.endNs - piece.startNs) / frameNs);
    this.#cell(`${direction} fold`, piece, counted(count, 'byte'));
  }

  #bytes(piece: Piece, { direction, bytes, startNs, frameNs, isText }: Message): void {
    const indexAt = (timeNs: number): number => (timeNs - startNs) / frameNs;
    const end = Math.min(bytes.length, Math.ceil(indexAt(piece.endNs) - 0.01));
    for (let i = Math.max(0, Math.floor(indexAt(piece.startNs) + 0.01)); i < end; i++) {
      const span = { startNs: startNs + i * frameNs, endNs: startNs + (i + 1) * frameNs };
      const isHit = ({ frame, timeNs }: Story['errors'][number]): boolean =>
        frame !== undefined && span.startNs < timeNs && timeNs < span.endNs;
      const style = direction === 'rx' && this.#errors.some(isHit) ? 'hit' : direction;
      this.#cell(style, span, byteLabel(bytes[i], isText));
    }
  }

  #cell(style: string, { startNs, endNs }: Span, words: string): void {
    const [left, right] = [this.#x(startNs), this.#x(endNs)];
    this.parts.push(box(style, left, this.height, right - left, WIRE_HEIGHT));
    if (words === '' || right - left < Math.max(MIN_CELL_WIDTH, words.length * 5)) return;
    const size = words.length === 1 ? 'char mid' : 'mid';
    this.parts.push(text(size, (left + right) / 2, this.height + 15, words));
  }

  #errorMarks(): void {
    const marks = this.#errors.map((error) => ({ x: this.#x(error.timeNs), words: error.text }));
    if (marks.length === 0) return void (this.height += 4);
    for (const { x } of marks)
      this.parts.push(text('bad mid', Math.round(x), this.height + 7, '▲'));
    const labels = stacked(
      marks.map(({ x, words }) => ({ x: x - 3, words })),
      4,
    );
    for (const { x, words, level } of labels) {
      this.parts.push(text('bad', x, this.height + 7 + (level + 1) * LABEL_HEIGHT, words));
    }
    this.height += 14 + Math.max(...labels.map(({ level }) => level + 1)) * LABEL_HEIGHT;
  }

  #pin(name: keyof Pins): void {
    const { startNs, width } = this.#row;
    const low = this.height + PIN_SWING + 1.5;
    const before = this.#story.pins.findLast(({ timeNs }) => timeNs <= startNs);
    // Of the changes at one place, the last counts.
    const levels = new Map(before && [[0, before.pins[name]]]);
    for (const { timeNs, pins } of this.#within(this.#story.pins)) {
      levels.set(Math.round(this.#x(timeNs)), pins[name]);
    }
    const edges = [...levels].filter(([, on], i, all) => on !== all[i - 1]?.[1]);
    const points = edges.flatMap(([x, on], i) => {
      const [toX, y] = [edges[i + 1]?.[0] ?? Math.max(x, width), on ? low - PIN_SWING : low];
      if (on) this.parts.push(box('on', x, y, toX - x, PIN_SWING));
      return [[x, y] as const, [toX, y] as const];
    });
    this.#name(name.toUpperCase(), low - 1);
    if (points.length > 0) this.parts.push(line('pin', ...points));
    this.height += PIN_HEIGHT;
  }

  /** A folded silence is shaded and says how long it is. The other labels are times. */
  #times(top: number, notes: readonly Note[]): void {
    const { pieces, startNs } = this.#row;
    const bottom = this.height;
    const ticks = [{ x: 0, words: moment(startNs) }];
    for (const { kind, x, width, startNs, endNs } of pieces) {
      if (kind !== 'plain' && endNs < this.#row.endNs)
        ticks.push({ x: x + width, words: moment(endNs) });
      if (kind !== 'silence') continue;
      this.parts.unshift(box('quiet', x + 1, top, width - 2, bottom + LABEL_HEIGHT - top));
      this.parts.push(
        text('dim mid', x + width / 2, bottom + LABEL_HEIGHT - 3, duration(endNs - startNs)),
      );
    }
    for (const { timeNs } of notes) {
      const x = Math.round(this.#x(timeNs));
      this.parts.unshift(line('rule', [x, top - 2], [x, bottom]));
    }
    for (const { x, words } of stacked(ticks, 1)) {
      if (!ticks.some((tick) => tick.x === x)) continue;
      this.parts.push(line('rule', [x, bottom], [x, bottom + 2 * LABEL_HEIGHT]));
      this.parts.push(text('dim', x + 3, bottom + 2 * LABEL_HEIGHT - 1, words));
    }
    this.height += 2 * LABEL_HEIGHT;
  }
}
