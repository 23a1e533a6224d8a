/** Writes a whole recording as a waveform, a picture or both. */
import { baudRange } from '../abi/serial.js';
import { CLOCK_HZ } from '../board/description.js';
import { type RecordedEvent, type RecordingHeader, startOf } from '../recording/events.js';
import { drawPicture } from '../recording/picture/index.js';
import { VcdWriter } from '../recording/vcd.js';
import { openOutputs, type OutputFile } from './output-file.js';

export interface Conversions {
  readonly vcd?: string;
  readonly svg?: string;
}

/** The waveform is written after so many bytes, since it is far larger than they are. */
const BATCH_BYTES = 4096;

function writeWaveform(
  file: OutputFile,
  header: RecordingHeader,
  events: readonly RecordedEvent[],
): void {
  let maxBaud = baudRange(CLOCK_HZ.default).max;
  // For each event, the earliest time that it or a later one tells of.
  const settledNs = new Float64Array(events.length + 1).fill(Infinity);
  for (let i = events.length - 1; i >= 0; i--) {
    const event = events[i];
    settledNs[i] = Math.min(settledNs[i + 1], startOf(event));
    if ('settings' in event) maxBaud = Math.max(maxBaud, event.settings?.baud ?? 0);
  }
  const waveform = new VcdWriter(header, maxBaud);
  let held = 0;
  events.forEach((event, i) => {
    if (held >= BATCH_BYTES) {
      // A fault changes a frame that was told of one or two events before it.
      file.write(waveform.take(settledNs[Math.max(0, i - 2)]));
      held = 0;
    }
    waveform.add(event);
    if (event.type === 'data') held += event.bytes.length;
  });
  file.write(waveform.end());
}

export function convert(
  header: RecordingHeader,
  events: readonly RecordedEvent[],
  paths: Conversions,
): void {
  const { vcd, svg } = openOutputs({ vcd: paths.vcd, svg: paths.svg });
  try {
    if (vcd) writeWaveform(vcd, header, events);
    svg?.write(drawPicture(header, events));
  } finally {
    for (const file of [vcd, svg]) file?.close();
  }
}
