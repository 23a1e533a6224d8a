/** Draws a recording as an SVG picture, whose size is bounded however long the recording is. */
import type { Pins } from '../../hardware/line-event.js';
import { PIN_NAMES, type RecordedEvent, type RecordingHeader } from '../events.js';
import { counted, duration, moment } from '../words.js';
import { layOut, type Row, ROW_WIDTH } from './layout.js';
import { RowDrawing } from './row.js';
import { type Span, type Story, storyOf } from './story.js';
import { box, group, line, page, shortened, text } from './svg.js';

const MARGIN = { left: 48, right: 20, top: 16, between: 16 };
const OVERVIEW_HEIGHT = 44;
/** More rows than this get an overview, and show the modem lines only where one changes. */
const FEW_ROWS = 2;
const MAX_LINE_CHARACTERS = 130;

function bytesIn({ messages }: Story, { startNs, endNs }: Span, direction: string): number {
  let count = 0;
  for (const message of messages) {
    const sharedNs = Math.min(endNs, message.endNs) - Math.max(startNs, message.startNs);
    if (message.direction === direction && sharedNs > 0) count += sharedNs / message.frameNs;
  }
  return Math.round(count);
}

function summary(story: Story, span: Span): string {
  const errors = story.errors.filter(
    ({ timeNs }) => timeNs >= span.startNs && timeNs <= span.endNs,
  );
  return [
    duration(span.endNs - span.startNs),
    `${counted(bytesIn(story, span, 'tx'), 'byte')} sent (tx)`,
    `${counted(bytesIn(story, span, 'rx'), 'byte')} received (rx)`,
    ...(errors.length > 0 ? [counted(errors.length, 'error')] : []),
  ].join(' · ');
}

/** The whole recording to scale, with a bar under the stretches that the rows show. */
function overview(story: Story, rows: readonly Row[]): string[] {
  const xOf = (timeNs: number): number =>
    Math.round(((timeNs - story.startNs) / (story.endNs - story.startNs)) * (ROW_WIDTH - 2));
  const bars = (style: string, y: number, height: number, spans: readonly Span[]): string[] => {
    const filled = new Uint8Array(ROW_WIDTH + 1);
    for (const { startNs, endNs } of spans) filled.fill(1, xOf(startNs), xOf(endNs) + 2);
    return [...filled.join('').matchAll(/1+/g)].map((run) =>
      box(style, run.index, y, run[0].length, height),
    );
  };
  const errors = story.errors.map(({ timeNs }) => ({ startNs: timeNs, endNs: timeNs }));
  return [
    ...(['tx', 'rx'] as const).flatMap((direction, i) => [
      text('end', -8, 8 + i * 12, direction),
      line('rule', [0, 5 + i * 12], [ROW_WIDTH, 5 + i * 12]),
      ...bars(
        `all-${direction}`,
        i * 12,
        10,
        story.messages.filter((each) => each.direction === direction),
      ),
    ]),
    ...bars('bad', 11, 14, errors),
    ...bars('dim', 27, 2, rows),
    text('dim', 0, 41, moment(story.startNs)),
    text(
      'dim mid',
      ROW_WIDTH / 2,
      41,
      'the whole recording, to scale; what is underlined is drawn below',
    ),
    text('dim end', ROW_WIDTH, 41, moment(story.endNs)),
  ];
}

/** Each state that the modem lines are in during `span`. */
function levelsIn({ pins }: Story, { startNs, endNs }: Span): Pins[] {
  const first = Math.max(
    0,
    pins.findLastIndex(({ timeNs }) => timeNs <= startNs),
  );
  return pins.slice(first).flatMap((change) => (change.timeNs <= endNs ? change.pins : []));
}

const samePins = (a: Pins, b: Pins): boolean => PIN_NAMES.every((name) => a[name] === b[name]);

function steadyPins(pins: Pins): string {
  const on = PIN_NAMES.filter((name) => pins[name])
    .join(' ')
    .toUpperCase();
  return on ? `modem lines steady, with ${on} on` : 'modem lines steady, all off';
}

export function drawPicture({ port }: RecordingHeader, events: readonly RecordedEvent[]): string {
  const story = storyOf(events);
  const rows = layOut(story);
  const parts: string[] = [];
  let y = MARGIN.top;
  const add = (drawn: readonly string[], height: number): void => {
    parts.push(group(MARGIN.left, y, drawn));
    y += height + MARGIN.between;
  };
  const caption = (words: string, at: number): string =>
    text('dim', 0, at, shortened(words, MAX_LINE_CHARACTERS));

  const title = shortened([port, ...story.settings].join(' · '), MAX_LINE_CHARACTERS / 2);
  add([text('title', 0, 12, title), caption(summary(story, story), 28)], 28);
  if (rows.length > FEW_ROWS) add(overview(story, rows), OVERVIEW_HEIGHT);

  let lastSteady = '';
  rows.forEach((row, i) => {
    const skipped = { startNs: rows[i - 1]?.endNs ?? row.startNs, endNs: row.startNs };
    if (skipped.endNs > skipped.startNs) {
      add([text('mid', ROW_WIDTH / 2, 8, `… left out: ${summary(story, skipped)} …`)], 10);
    }
    const levels = levelsIn(story, row);
    const folded = rows.length > FEW_ROWS && levels.every((pins) => samePins(pins, levels[0]));
    const steady = folded && levels.length > 0 ? steadyPins(levels[0]) : '';
    if (steady && steady !== lastSteady) add([caption(steady, 6)], -4);
    lastSteady = steady;
    const drawing = new RowDrawing(row, story, folded || levels.length === 0 ? [] : PIN_NAMES);
    add(drawing.parts, drawing.height);
  });
  return page(MARGIN.left + ROW_WIDTH + MARGIN.right, y, `A recording of ${title}`, parts);
}
