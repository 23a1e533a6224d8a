// The stat family. Each call is passed on as it is, and only a port's result is changed.
#undef _FILE_OFFSET_BITS
#undef _TIME_BITS
#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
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

static int missing(void) {
  errno = ENOSYS;
  return -1;
}

#define PASS_ON(name, ...) (NEXT(name) ? NEXT(name)(__VA_ARGS__) : missing())

// A program that was built before glibc 2.33 calls __xstat for stat. Later versions keep those
// names, but from dlsym's sight, so the plain call stands in.
#define PASS_ON_OLD(name, plain, ...) \
  (NEXT(name) ? NEXT(name)(version, __VA_ARGS__) : PASS_ON(plain, __VA_ARGS__))

// clang-format off
#define FAMILY(bits) \
  DEFINE(stat##bits, (const char *path, struct stat##bits *st), AT_FDCWD, path, \
         PASS_ON(stat##bits, path, st)) \
  DEFINE(lstat##bits, (const char *path, struct stat##bits *st), AT_FDCWD, path, \
         PASS_ON(lstat##bits, path, st)) \
  DEFINE(fstat##bits, (int fd, struct stat##bits *st), fd, NULL, \
         PASS_ON(fstat##bits, fd, st)) \
  DEFINE(fstatat##bits, (int at, const char *path, struct stat##bits *st, int flags), at, path, \
         PASS_ON(fstatat##bits, at, path, st, flags)) \
  DEFINE(__xstat##bits, (int version, const char *path, struct stat##bits *st), AT_FDCWD, path, \
         PASS_ON_OLD(__xstat##bits, stat##bits, path, st)) \
  DEFINE(__lxstat##bits, (int version, const char *path, struct stat##bits *st), AT_FDCWD, path, \
         PASS_ON_OLD(__lxstat##bits, lstat##bits, path, st)) \
  DEFINE(__fxstat##bits, (int version, int fd, struct stat##bits *st), fd, NULL, \
         PASS_ON_OLD(__fxstat##bits, fstat##bits, fd, st)) \
  DEFINE(__fxstatat##bits, \
         (int version, int at, const char *path, struct stat##bits *st, int flags), at, path, \
         PASS_ON_OLD(__fxstatat##bits, fstatat##bits, at, path, st, flags))
// clang-format on

FAMILY()
#ifdef __GLIBC__
FAMILY(64)
#endif

#ifdef STATX_TYPE
static int after_statx(int result, int at, const char *path, struct statx *st) {
  if (result != 0) return result;
  if (!may_be_port(makedev(st->stx_dev_major, st->stx_dev_minor), st->stx_mode)) return 0;
  dev_t number = port_number(at, path);
  if (number == 0) return 0;
  st->stx_mode = AS_DEVICE(st->stx_mode);
  st->stx_rdev_major = major(number);
  st->stx_rdev_minor = minor(number);
  return 0;
}

HIDES(statx)
PUBLIC int statx(int at, const char *path, int flags, unsigned mask, struct statx *st) {
  return after_statx(PASS_ON(statx, at, path, flags, mask, st), at, path, st);
}

#if defined(__x86_64__) && defined(__LP64__)
// Node asks for statx through syscall(2). Allocators call that as they start, when dlsym must not
// be used, so this one enters the kernel by itself.
PUBLIC long syscall(long number, ...) {
  long a[6], result;
  va_list arguments;
  va_start(arguments, number);
  for (int i = 0; i < 6; i++) a[i] = va_arg(arguments, long);
  va_end(arguments);
  register long r10 __asm__("r10") = a[3], r8 __asm__("r8") = a[4], r9 __asm__("r9") = a[5];
  __asm__ volatile("syscall"
                   : "=a"(result)
                   : "0"(number), "D"(a[0]), "S"(a[1]), "d"(a[2]), "r"(r10), "r"(r8), "r"(r9)
                   : "rcx", "r11", "memory");
  if (result < 0 && result >= -4095) {
    errno = -result;
    return -1;
  }
  if (number != SYS_statx) return result;
  return after_statx(result, a[0], (const char *)a[1], (struct statx *)a[4]);
}
#endif
#endif
