/**
 * Our own ioctls, by which the preload library tells the server of calls that FUSE does not pass
 * on. Each number encodes its argument's size, so the kernel carries the data with no ptrace.
 * src/native/preload/preload.h has the same numbers.
 */

/** Gives an int: whether O_ASYNC is on. */
export const TTYFS_GET_FASYNC = 0x8004f701;
/** Takes an int that turns O_ASYNC on or off. Gives the owner's process group, or 0 for none. */
export const TTYFS_SET_FASYNC = 0xc004f702;
/** Takes a struct f_owner_ex, as F_SETOWN_EX does. */
export const TTYFS_SET_OWNER = 0x4008f703;
/** The file has just been opened for reading, without O_NOCTTY. */
export const TTYFS_OPENED = 0xf704;
/** On a folder. Gives an int: the line that controls the caller's session. Else ENXIO. */
export const TTYFS_GET_CTTY = 0x8004f705;

/** By the `type` of a struct f_owner_ex. */
export const F_OWNER_TYPES = ['thread', 'process', 'group'] as const;
