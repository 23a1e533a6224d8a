// A port as the controlling terminal: the open family, /dev/tty and vhangup. The kernel does not
// know that a port controls a session, so where it finds no terminal, the servers are asked.
#undef _FILE_OFFSET_BITS
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "preload.h"

#define DEV_TTY makedev(5, 0)
// Room for "/ttyS" and a number after a folder's name.
#define PORT_PATH_MAX (PATH_MAX + 16)

#define KERNEL_openat(at, path, flags, mode) syscall(SYS_openat, at, path, flags, mode)
#define KERNEL_open(...) KERNEL_openat(AT_FDCWD, __VA_ARGS__)

// Asks the mount at `path` for the port that controls this session, and adds its name to `path`.
static bool add_controlling_port(char *path) {
  int line, folder = KERNEL_open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC, 0);
  if (folder < 0) return false;
  struct stat st;
  // Something else may have been mounted over it.
  bool found = fstat(folder, &st) == 0 && may_be_port(st.st_dev, S_IFREG) &&
               tell_server(folder, TTYFS_GET_CTTY, &line);
  syscall(SYS_close, folder);
  if (found) append_number(strcat(path, "/ttyS"), line);
  return found;
}

static bool name_controlling_port(char *path) {
  int saved = errno;
  bool found = find_mount_folder(path, add_controlling_port);
  errno = saved;
  return found;
}

// Whether the open that has just failed was of /dev/tty, by any name, for want of a terminal.
static bool found_no_terminal(int at, const char *path) {
  if (errno != ENXIO) return false;
  struct stat st;
  bool found = fstatat(at, path, &st, 0) == 0 && S_ISCHR(st.st_mode) && st.st_rdev == DEV_TTY;
  errno = ENXIO;
  return found;
}

// As /dev/tty does, it never waits for a carrier. Not inlined, to spare other calls its stack.
__attribute__((noinline)) static int open_controlling_port(int flags) {
  char path[PORT_PATH_MAX];
  if (!name_controlling_port(path)) return -1;
  flags &= ~(O_CREAT | O_TRUNC | O_NOFOLLOW);
  int fd = KERNEL_open(path, flags | O_NONBLOCK, 0);
  if (fd >= 0) syscall(SYS_fcntl, fd, F_SETFL, flags);
  return fd;
}

// Any other file costs one fstat at most.
static void claim_if_port(int fd, int flags) {
  if (flags & (O_NOCTTY | O_PATH | O_DIRECTORY) || (flags & O_ACCMODE) == O_WRONLY) return;
  if (is_port(fd) && getsid(0) == getpid()) tell_server(fd, TTYFS_OPENED, NULL);
}

static int after_open(int fd, int at, const char *path, int flags) {
  if (fd < 0) return found_no_terminal(at, path) ? open_controlling_port(flags) : fd;
  claim_if_port(fd, flags);
  return fd;
}

typedef FILE *Fopen(const char *path, const char *mode);

__attribute__((noinline)) static FILE *fopen_controlling_port(Fopen *next, const char *mode) {
  char path[PORT_PATH_MAX];
  return name_controlling_port(path) ? next(path, mode) : NULL;
}

// The C library's stdio opens its files where no preloaded library sees it.
static FILE *fopen_with(Fopen *next, const char *path, const char *mode) {
  FILE *file = next(path, mode);
  if (!file) return found_no_terminal(AT_FDCWD, path) ? fopen_controlling_port(next, mode) : NULL;
  claim_if_port(fileno(file), *mode == 'r' || strchr(mode, '+') ? O_RDONLY : O_WRONLY);
  return file;
}

// Only a call that may create a file has a mode.
#define MODE_AFTER(flags)                                               \
  ({                                                                    \
    va_list arguments;                                                  \
    va_start(arguments, flags);                                         \
    bool creates = flags & O_CREAT || (flags & O_TMPFILE) == O_TMPFILE; \
    mode_t mode = creates ? va_arg(arguments, mode_t) : 0;              \
    va_end(arguments);                                                  \
    mode;                                                               \
  })

#define DEFINE(name, parameters, at, call) \
  PUBLIC int name parameters;              \
  HIDES(name)                              \
  int name parameters { return after_open(call, at, path, flags); }

// A program that was built with _FORTIFY_SOURCE calls __open_2 where it gives no mode.
#define KERNEL_open_2(...) KERNEL_open(__VA_ARGS__, 0)
#define KERNEL_openat_2(at, path, flags) KERNEL_openat(at, path, flags, 0)

// clang-format off
#define FAMILY(bits) \
  DEFINE(open##bits, (const char *path, int flags, ...), AT_FDCWD, \
         NEXT_OR(open##bits, KERNEL_open, path, flags, MODE_AFTER(flags))) \
  DEFINE(openat##bits, (int at, const char *path, int flags, ...), at, \
         NEXT_OR(openat##bits, KERNEL_openat, at, path, flags, MODE_AFTER(flags))) \
  DEFINE(__open##bits##_2, (const char *path, int flags), AT_FDCWD, \
         NEXT_OR(__open##bits##_2, KERNEL_open_2, path, flags)) \
  DEFINE(__openat##bits##_2, (int at, const char *path, int flags), at, \
         NEXT_OR(__openat##bits##_2, KERNEL_openat_2, at, path, flags)) \
  HIDES(fopen##bits) \
  PUBLIC FILE *fopen##bits(const char *path, const char *mode) { \
    return fopen_with(NEXT(fopen##bits) ? NEXT(fopen##bits) : NEXT(fopen), path, mode); \
  }
// clang-format on

FAMILY()
#ifdef __GLIBC__
FAMILY(64)
#endif

// The kernel checks the caller's rights, and succeeds also where it knows of no terminal.
PUBLIC int vhangup(void) {
  int result = syscall(SYS_vhangup), saved = errno;
  int fd = result == 0 ? open_controlling_port(O_RDWR | O_CLOEXEC) : -1;
  if (fd >= 0) {
    tell_server(fd, TIOCVHANGUP, NULL);
    syscall(SYS_close, fd);
  }
  errno = saved;
  return result;
}
