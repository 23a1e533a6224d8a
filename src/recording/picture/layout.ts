/**
 * Lays a story's time out in rows, like a musical score. Every byte gets room to be read, so long
 * silences and the middles of long messages are folded, and only so many rows are kept.
 */
import { ROUNDING_NS } from '../events.js';
import type { Message, Span, Story } from './story.js';

export const ROW_WIDTH = 848;
const BYTE_WIDTH = 16;
const SILENCE_WIDTH = 44;
const FOLD_WIDTH = 96;
/** Two moments never share a place. */
const MIN_WIDTH = 1;
const MIN_SILENCE_WIDTH = 4;
/** A story of one short row is stretched by this much at most. */
const MAX_STRETCH = 2;
/** How many frames of a long stretch are kept before and after its fold, and the least it takes. */
const FRAMES = { before: 28, after: 12, folded: 48 };
const ROWS = { first: 3, last: 2, most: 8 };

/** A stretch of time in which nothing begins or ends. Only a `plain` one is to scale. */
export interface Piece extends Span {
  readonly kind: 'plain' | 'silence' | 'fold';
  readonly messages: readonly Message[];
  x: number;
  width: number;
}

export interface Row extends Span {
  readonly pieces: readonly Piece[];
  readonly width: number;
}

type Unplaced = Omit<Piece, 'x'>;

function momentsOf(story: Story): number[] {
  const { messages, breaks, pins, notes, errors } = story;
  const times = [
    ...[story, ...messages, ...breaks].flatMap(({ startNs, endNs }) => [startNs, endNs]),
    ...[...pins, ...notes].map(({ timeNs }) => timeNs),
    ...errors.map(({ timeNs, frame }) => frame?.endNs ?? timeNs),
  ].sort((a, b) => a - b);
  return times.filter((timeNs, i) => i === 0 || timeNs - times[i - 1] > ROUNDING_NS);
}

function* piecesOf(story: Story): Generator<Unplaced> {
  const moments = momentsOf(story);
  let messages: Message[] = [];
  let next = 0;
  let frameNs = story.messages.at(0)?.frameNs ?? 0;
  for (let i = 1; i < moments.length; i++) {
    const [startNs, endNs] = [moments[i - 1], moments[i]];
    const middleNs = (startNs + endNs) / 2;
    messages = messages.filter((message) => message.endNs > middleNs);
    for (; story.messages[next]?.startNs < middleNs; next++) {
      // Of senders that collide, the first is shown.
      const message = story.messages[next];
      if (!messages.some(({ direction }) => direction === message.direction))
        messages.push(message);
    }
    if (messages.length > 0) frameNs = Math.min(...messages.map((message) => message.frameNs));
    const plain = (fromNs: number, toNs: number, least = MIN_WIDTH): Unplaced => {
      const width = Math.max(least, ((toNs - fromNs) / frameNs) * BYTE_WIDTH);
      return { kind: 'plain', startNs: fromNs, endNs: toNs, messages, width };
    };
    const frames = (endNs - startNs) / frameNs;
    if (messages.length === 0) {
      yield frames * BYTE_WIDTH <= SILENCE_WIDTH
        ? plain(startNs, endNs, MIN_SILENCE_WIDTH)
        : { kind: 'silence', startNs, endNs, messages, width: SILENCE_WIDTH };
    } else if (frames < FRAMES.before + FRAMES.folded + FRAMES.after) {
      yield plain(startNs, endNs);
    } else {
      const [fromNs, toNs] = [startNs + FRAMES.before * frameNs, endNs - FRAMES.after * frameNs];
      yield plain(startNs, fromNs);
      yield { kind: 'fold', startNs: fromNs, endNs: toNs, messages, width: FOLD_WIDTH };
      yield plain(toNs, endNs);
    }
  }
}

function rowOf(pieces: Piece[]): Row {
  const { endNs, x, width } = pieces[pieces.length - 1];
  return { pieces, startNs: pieces[0].startNs, endNs, width: x + width };
}

function* wrapped(all: Iterable<Unplaced>): Generator<Row> {
  let pieces: Piece[] = [];
  let x = 0;
  for (let piece of all) {
    while (x + piece.width > ROW_WIDTH + MIN_WIDTH) {
      const fits = Math.floor((ROW_WIDTH - x) / BYTE_WIDTH) * BYTE_WIDTH;
      // A short message moves to the next row whole.
      if (piece.kind === 'plain' && piece.width > ROW_WIDTH / 4 && fits > 0) {
        const cutNs = piece.startNs + ((piece.endNs - piece.startNs) * fits) / piece.width;
        pieces.push({ ...piece, x, endNs: cutNs, width: fits });
        piece = { ...piece, startNs: cutNs, width: piece.width - fits };
      }
      yield rowOf(pieces);
      [pieces, x] = [[], 0];
    }
    pieces.push({ ...piece, x });
    x += piece.width;
  }
  if (pieces.length > 0) yield rowOf(pieces);
}

/** The first rows, the last ones, and between them those with errors before any others. */
function chosen(rows: readonly Row[], { errors }: Story): Row[] {
  const kept = new Set([...rows.slice(0, ROWS.first), ...rows.slice(-ROWS.last)]);
  const keep = (row: Row): unknown => kept.size < ROWS.most && kept.add(row);
  let next = 0;
  rows.forEach((row, i) => {
    for (; errors[next]?.timeNs <= row.endNs; next++) {
      keep(row);
      // The rest of a damaged message may be in the next row.
      const cut = row.pieces.at(-1)?.messages.find(({ endNs }) => endNs > row.endNs + ROUNDING_NS);
      if (cut && cut.startNs <= errors[next].timeNs && rows[i + 1]) keep(rows[i + 1]);
    }
  });
  if (rows.length <= ROWS.most) rows.forEach(keep);
  return rows.filter((row) => kept.has(row));
}

export function layOut(story: Story): Row[] {
  const rows = [...wrapped(piecesOf(story))];
  if (rows.length !== 1) return chosen(rows, story);
  const stretch = Math.min(MAX_STRETCH, ROW_WIDTH / rows[0].width);
  const stretched = (p: Piece): Piece => ({ ...p, x: p.x * stretch, width: p.width * stretch });
  return [rowOf(rows[0].pieces.map(stretched))];
}

/** Where a time is in a row. One outside it is at its edge. */
export function placeOf({ pieces, width }: Row, timeNs: number): number {
  const piece = pieces.find(({ endNs }) => timeNs <= endNs);
  if (!piece) return width;
  const share = Math.max(0, timeNs - piece.startNs) / (piece.endNs - piece.startNs);
  return piece.x + piece.width * share;
}
