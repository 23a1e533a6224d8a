/** Whom a mount is for. */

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
