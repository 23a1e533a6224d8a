/** Device numbers as stat gives them. Linux: include/linux/kdev_t.h. */

export function splitDeviceNumber(rdev: number): [major: number, minor: number] {
  return [(rdev >>> 8) & 0xfff, (rdev & 0xff) | ((rdev >>> 12) & 0xfff00)];
}
