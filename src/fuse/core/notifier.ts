/** The messages that the server sends unasked. Each returns minus errno if it is refused. */
import type { Channel } from './channel.js';
import {
  FUSE_NOTIFY_INVAL_INODE,
  FUSE_NOTIFY_POLL,
  FUSE_NOTIFY_STORE,
  fuse_notify_inval_inode_out,
  fuse_notify_poll_wakeup_out,
  fuse_notify_store_out,
  fuse_out_header,
  setUint64,
} from './protocol.js';

const BODY = fuse_out_header.BYTES;

export class Notifier {
  readonly #channel: Channel;
  readonly #bytes = new Uint8Array(BODY + fuse_notify_store_out.BYTES + 1);
  readonly #view = new DataView(this.#bytes.buffer);

  constructor(channel: Channel) {
    this.#channel = channel;
  }

  /** Makes the kernel poll again for whoever waits on the file that it calls `kh`. */
  wakePollers(kh: number): number {
    setUint64(this.#view, BODY + fuse_notify_poll_wakeup_out.kh, kh);
    return this.#send(FUSE_NOTIFY_POLL, fuse_notify_poll_wakeup_out.BYTES);
  }

  /** Puts one byte into the page cache, at the 64-bit offset with these two halves. */
  storeByte(nodeid: number, high: number, low: number): number {
    setUint64(this.#view, BODY + fuse_notify_store_out.nodeid, nodeid);
    this.#putHalves(fuse_notify_store_out.offset, high, low);
    this.#putHalves(fuse_notify_store_out.size, 0, 1);
    return this.#send(FUSE_NOTIFY_STORE, fuse_notify_store_out.BYTES + 1);
  }

  /** Makes the kernel disregard the attributes in every reply that it now waits for. */
  outdateAttributes(nodeid: number): number {
    return this.#channel.send(this.#bytes, this.#invalidation(nodeid, -1));
  }

  /**
   * Drops a file's cached pages, which takes the lock of each. While the file is open it may be
   * mapped, and a page may be locked by a client that waits for us to fill it.
   */
  dropPages(nodeid: number, isOpen: boolean): void {
    const length = this.#invalidation(nodeid, 0);
    if (isOpen) this.#channel.sendAside(this.#bytes, length);
    else this.#channel.send(this.#bytes, length);
  }

  /** A negative offset leaves the pages alone. */
  #invalidation(nodeid: number, offsetHigh: number): number {
    setUint64(this.#view, BODY + fuse_notify_inval_inode_out.ino, nodeid);
    this.#putHalves(fuse_notify_inval_inode_out.off, offsetHigh, 0);
    this.#putHalves(fuse_notify_inval_inode_out.len, 0, 0);
    return this.#finish(FUSE_NOTIFY_INVAL_INODE, fuse_notify_inval_inode_out.BYTES);
  }

  #putHalves(at: number, high: number, low: number): void {
    this.#view.setUint32(BODY + at, low, true);
    this.#view.setInt32(BODY + at + 4, high, true);
  }

  #send(code: number, bodyBytes: number): number {
    return this.#channel.send(this.#bytes, this.#finish(code, bodyBytes));
  }

  /** A notification is a reply to request 0, with its code in place of the error. Gives its length. */
  #finish(code: number, bodyBytes: number): number {
    this.#view.setUint32(fuse_out_header.len, BODY + bodyBytes, true);
    this.#view.setInt32(fuse_out_header.error, code, true);
    return BODY + bodyBytes;
  }
}
