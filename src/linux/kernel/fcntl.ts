/** O_ASYNC: which files want SIGIO, and who gets it. Linux: fs/fcntl.c. */
import type { SigioOwner } from './caller.js';
import type { File } from './file.js';

/** Linux: a list of struct fasync_struct. */
export type FasyncList = Set<File>;

export function f_setown(file: File, owner: SigioOwner | undefined): void {
  const pending = file.f_owner?.cancel();
  file.f_owner = owner;
  if (pending) owner?.send_sigio();
}

/** Adds a file to a device's list, or takes it off. */
export function fasync_helper(file: File, on: boolean, list: FasyncList): void {
  file.fasync = on;
  if (on) return void list.add(file);
  list.delete(file);
  // SIGIO ends a program that no longer expects it.
  file.f_owner?.cancel();
}

export function kill_fasync(list: FasyncList): void {
  if (list.size > 0) for (const file of list) file.f_owner?.send_sigio();
}
