/** `ttyfs/vitest`: vitest's `test`, with a mounted board for each test that asks for one. */
import { test as base, type TestAPI } from 'vitest';
import type { MountedBoard, MountOptions } from './mounted/api.js';
import { mount } from './mounted/mount.js';

export const test: TestAPI<{
  /** Mounted before the test and unmounted after it. What `unmount` rejects with fails the test. */
  board: MountedBoard;
  /** What `board` is mounted with. Set it with `test.extend({ boardOptions: { raw: true } })`. */
  boardOptions: MountOptions;
}> = base.extend<{ board: MountedBoard; boardOptions: MountOptions }>({
  boardOptions: {},
  async board({ boardOptions }, use) {
    const board = await mount(boardOptions);
    await use(board);
    await board.unmount();
  },
});
