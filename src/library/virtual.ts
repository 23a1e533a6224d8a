/** `ttyfs/virtual`: a board with no mount, on a clock of its own. Every name is promised for good. */
export type { VirtualBoard, VirtualPort } from './virtual/api.js';
export { createBoard } from './virtual/create-board.js';
