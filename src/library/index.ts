/** `ttyfs`: a mounted board for integration tests. Every name here is promised for good. */
export { TtyfsError } from '../base/errors.js';
export type { PortSettings } from '../board/description.js';
export type { Fault } from '../board/fault-shape.js';
export type { BoardStatus, PortStatus } from '../board/status-shape.js';
export type { Pins } from '../hardware/line-event.js';
export type { LineSettings } from '../hardware/line-format.js';
export type { Device, DeviceLine } from '../far-ends/plumbing/device/device.js';
export type { RecordedEvent } from '../recording/events.js';
export type { Sniffer } from '../sniffer/api.js';
export type { Board, BoardOptions } from './api.js';
export type { MountedBoard, MountOptions } from './mounted/api.js';
export { mount } from './mounted/mount.js';
