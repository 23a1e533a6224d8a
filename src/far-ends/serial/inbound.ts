/** From a real port to the board: data, errors, breaks and modem lines. */
import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { LSR } from '../../abi/pxa-uart.js';
import type { InputPins } from '../../hardware/line-event.js';
import type { DeviceEnd } from '../plumbing/device/device-side.js';
import { MarkReader } from './marks.js';
import type { RealPort } from './real-port.js';

/** Not every driver has TIOCMIWAIT, and no call can wait for it and for data at once. */
const POLL_MS = 10;
/** With so much waiting for the line, the real port's own buffer and flow control take over. */
const AHEAD_BYTES = 4096;

/** Resolves when the port is gone or the cable is out. The first pins are set before it returns. */
export async function passInbound(port: RealPort, line: DeviceEnd): Promise<void> {
  const marks = new MarkReader(
    {
      data: (bytes) => void line.write(bytes),
      error: (errors, byte) => line.relayError(errors, byte),
    },
    () => port.counts(),
  );
  const countOverruns = (counts = port.counts()): number =>
    counts ? counts.overrun + counts.buf_overrun : 0;
  let overruns = countOverruns();
  let aheadBytes = 0;
  let pins: InputPins | undefined;

  /** Counts `weight` against the limit until the line has done all that it was given so far. */
  function holdUntilSent(weight: number): void {
    function add(bytes: number): void {
      const wasFull = aheadBytes >= AHEAD_BYTES;
      aheadBytes += bytes;
      if (wasFull !== aheadBytes >= AHEAD_BYTES) port.watch(wasFull ? read : undefined);
    }
    add(weight);
    line.write('').then(
      () => add(-weight),
      () => {}, // The cable is out.
    );
  }

  function read(): void {
    const chunk = port.read();
    if (port.gone) port.watch(undefined);
    if (chunk.length === 0) return;
    marks.push(chunk);
    const before = overruns;
    overruns = countOverruns();
    if (overruns > before) line.relayError(LSR.OE, 0);
    holdUntilSent(chunk.length);
  }

  port.watch(read);
  while (!port.gone && !line.unplugged) {
    const now = port.inputs();
    if (!isDeepStrictEqual(now, pins) && aheadBytes < AHEAD_BYTES) {
      // Bytes that came before the change go before it.
      if (pins) read();
      line.setPins((pins = now));
      holdUntilSent(1);
    }
    await sleep(POLL_MS);
  }
}
