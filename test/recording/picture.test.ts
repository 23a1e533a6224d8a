import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { drawPicture } from '../../src/recording/picture/index.js';
import { output, PYTHON, run } from '../support/mount.js';
import { anyEvent } from './support.js';

const header = { port: 'ttyS0', started: '2026-01-01T12:00:00.000Z' };
const FRAME_NS = 1e6;

function data(direction, startNs, text) {
  const bytes = Buffer.from(text, 'latin1');
  return { type: 'data', direction, startNs, timeNs: startNs + bytes.length * FRAME_NS, bytes };
}

/** Its texts, as an XML parser reads them. */
async function textsOf(svg: string) {
  const script = `import json, sys, xml.etree.ElementTree as E
print(json.dumps([e.text for e in E.parse(sys.stdin.buffer).iter() if e.tag.endswith('}text')]))`;
  return JSON.parse(await output(run([PYTHON, '-c', script], { input: svg })));
}

describe('a picture', () => {
  it("keeps a user's text as text", async () => {
    const port = '</title><script>\0\ud800\uffff';
    const texts = await textsOf(
      drawPicture({ ...header, port }, [data('tx', 0, '<a>&"]]>\x1b\r')]),
    );
    expect(texts[0]).toBe('</title><script>\\x00\ufffd\ufffd');
    expect(texts.join('')).toContain('<a>&"]]>1b\\r');
  });

  it('of a long exchange is small, and keeps its start, its end and its error', async () => {
    const events = [data('tx', 0, `first${'.'.repeat(9000)}`)];
    for (let i = 1; i <= 5000; i++) {
      const answer = data('rx', i * 60e9, `n${i}`);
      events.push(answer);
      const { timeNs, bytes } = answer;
      if (i === 2345)
        events.push({ type: 'received', timeNs, errors: ['parity'], bytes: bytes.subarray(-1) });
    }
    const svg = drawPicture(header, events);
    expect(svg.length).toBeLessThan(100_000);
    const all = (await textsOf(svg)).join('');
    for (const part of ['first', '8965 bytes', 'left out', 'n2345', 'parity error', 'n5000']) {
      expect(all).toContain(part);
    }
  });

  it('can be drawn of any events', () => {
    const property = fc.property(fc.array(anyEvent, { maxLength: 12 }), (events) => {
      expect(drawPicture(header, events)).not.toMatch(/NaN|Infinity|undefined|(width|height)="-/);
    });
    fc.assert(property, { seed: 4, numRuns: 300 });
  });
});
