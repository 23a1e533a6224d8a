// The stat family. Each call is passed on as it is, and only a port's result is changed.
#undef _FILE_OFFSET_BITS
#undef _TIME_BITS
#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "preload.h"

#define AS_DEVICE(mode) (((mode) & ~S_IFMT) | S_IFCHR)

// `call` fills `st` for the file that `at` and `path` name.
#define DEFINE(name, parameters, at, path, call)                             \
  PUBLIC int name parameters;                                                \
  HIDES(name)                                                                \
  int name parameters {                                                      \
    int result = call;                                                       \
    if (result != 0 || !may_be_port(st->st_dev, st->st_mode)) return result; \
    dev_t number = port_number(at, path);                                    \
    if (number == 0) return 0;                                               \
    st->st_mode = AS_DEVICE(st->st_mode);                                    \
    st->st_rdev = number;                                                    \
    return 0;                                                                \
  }

// Each C library lacks some of these calls, so the kernel stands in. It has the same structure on
// a 64-bit machine.
static int kernel_stat(int at, const char *path, void *st, int flags) {
#ifdef SYS_newfstatat
  return syscall(SYS_newfstatat, at, path, st, flags);
#else
  (void)at, (void)path, (void)st, (void)flags;
  errno = ENOSYS;
  return -1;
#endif
}

#define KERNEL_stat(path, st) kernel_stat(AT_FDCWD, path, st, 0)
#define KERNEL_lstat(path, st) kernel_stat(AT_FDCWD, path, st, AT_SYMLINK_NOFOLLOW)
// AT_FDCWD is no descriptor.
#define KERNEL_fstat(fd, st) kernel_stat(fd < 0 ? -1 : fd, "", st, AT_EMPTY_PATH)
#define KERNEL_fstatat kernel_stat

#define PASS_ON(name, bits, ...) NEXT_OR(name##bits, KERNEL_##name, __VA_ARGS__)

// A program that was built before glibc 2.33 calls __xstat for stat. Later versions keep those
// names, but from dlsym's sight, so the plain call stands in.
#define PASS_ON_OLD(name, plain, bits, ...) \
  (NEXT(name##bits) ? NEXT(name##bits)(version, __VA_ARGS__) : PASS_ON(plain, bits, __VA_ARGS__))

// clang-format off
#define FAMILY(bits) \
  DEFINE(stat##bits, (const char *path, struct stat##bits *st), AT_FDCWD, path, \
         PASS_ON(stat, bits, path, st)) \
  DEFINE(lstat##bits, (const char *path, struct stat##bits *st), AT_FDCWD, path, \
         PASS_ON(lstat, bits, path, st)) \
  DEFINE(fstat##bits, (int fd, struct stat##bits *st), fd, NULL, \
         PASS_ON(fstat, bits, fd, st)) \
  DEFINE(fstatat##bits, (int at, const char *path, struct stat##bits *st, int flags), at, path, \
         PASS_ON(fstatat, bits, at, path, st, flags)) \
  DEFINE(__xstat##bits, (int version, const char *path, struct stat##bits *st), AT_FDCWD, path, \
         PASS_ON_OLD(__xstat, stat, bits, path, st)) \
  DEFINE(__lxstat##bits, (int version, const char *path, struct stat##bits *st), AT_FDCWD, path, \
         PASS_ON_OLD(__lxstat, lstat, bits, path, st)) \
  DEFINE(__fxstat##bits, (int version, int fd, struct stat##bits *st), fd, NULL, \
         PASS_ON_OLD(__fxstat, fstat, bits, fd, st)) \
  DEFINE(__fxstatat##bits, \
         (int version, int at, const char *path, struct stat##bits *st, int flags), at, path, \
         PASS_ON_OLD(__fxstatat, fstatat, bits, at, path, st, flags))
// clang-format on

FAMILY()
#ifdef __GLIBC__
FAMILY(64)
#endif

#ifdef STATX_TYPE
int after_statx(int result, int at, const char *path, struct statx *st) {
  if (result != 0) return result;
  if (!may_be_port(makedev(st->stx_dev_major, st->stx_dev_minor), st->stx_mode)) return 0;
  dev_t number = port_number(at, path);
  if (number == 0) return 0;
  st->stx_mode = AS_DEVICE(st->stx_mode);
  st->stx_rdev_major = major(number);
  st->stx_rdev_minor = minor(number);
  return 0;
}

#define KERNEL_statx(...) syscall(SYS_statx, __VA_ARGS__)

HIDES(statx)
PUBLIC int statx(int at, const char *path, int flags, unsigned mask, struct statx *st) {
  return after_statx(NEXT_OR(statx, KERNEL_statx, at, path, flags, mask, st), at, path, st);
}
#endif
