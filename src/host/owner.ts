/** Whom a mount is for, and the machine's other users. */
import { spawnSync } from 'node:child_process';

export interface Owner {
  readonly uid: number;
  readonly gid: number;
}

function id(text: string | undefined): number | undefined {
  return /^\d{1,10}$/.test(text ?? '') ? Number(text) : undefined;
}

/** The user who ran sudo, else this process's own. Only root is believed about that. */
export function invokingOwner(): Owner {
  const own = { uid: process.geteuid?.() ?? 0, gid: process.getegid?.() ?? 0 };
  const uid = id(process.env.SUDO_UID);
  if (own.uid !== 0 || uid === undefined) return own;
  return { uid, gid: id(process.env.SUDO_GID) ?? own.gid };
}

/** The id of a user or a group, by its name or number. Undefined if there is no such name. */
export function idOf(database: 'passwd' | 'group', name: string | number): number | undefined {
  const lookUp = (): string | undefined =>
    spawnSync('getent', ['--', database, String(name)], { encoding: 'utf8' }).stdout?.split(':')[2];
  return id(String(name)) ?? id(lookUp());
}
