import { afterEach, expect, test, vi } from 'vitest';
import { Alarm } from '../../src/host/alarm.js';

vi.mock('../../src/native/addon.js', () => ({ tryLoadAddon: () => undefined }));
afterEach(() => vi.restoreAllMocks());

test.each([
  [-5000, 0],
  [-Infinity, 0],
  [2 ** 40, 2 ** 31 - 1],
])('without the addon, a time %d ms ahead gives setTimeout a delay that it takes', (ms, delay) => {
  const timeouts = vi.spyOn(globalThis, 'setTimeout');
  const alarm = new Alarm(() => {});
  alarm.ringBy(performance.now() + ms);
  alarm.close();
  expect(timeouts.mock.calls).toEqual([[expect.any(Function), delay]]);
});
