// O_ASYNC and a file's owner. FUSE passes on neither, so the server is told of them here.
#undef _FILE_OFFSET_BITS
#undef _TIME_BITS
#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <sys/ioctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "preload.h"

#define KERNEL_fcntl(...) syscall(SYS_fcntl, __VA_ARGS__)
#define KERNEL_ioctl(...) syscall(SYS_ioctl, __VA_ARGS__)

// Both calls have one more argument at most, which fits a pointer.
#define LAST_ARGUMENT(after)                \
  ({                                        \
    va_list arguments;                      \
    va_start(arguments, after);             \
    void *last = va_arg(arguments, void *); \
    va_end(arguments);                      \
    last;                                   \
  })

// 1 or 0 for a port whose server can send SIGIO; else -1.
static int get_fasync(int fd) {
  int on;
  return is_port(fd) && tell_server(fd, TTYFS_GET_FASYNC, &on) ? on : -1;
}

// The kernel keeps a copy of the owner, and answers F_GETOWN from it. So it is told of the one that
// a terminal gives to a file that has none.
static int set_fasync(int fd, bool on) {
  int word = on, saved = errno;
  struct f_owner_ex owner;
  // On Linux, a file that was opened with O_ASYNC has the flag for good, and never sends SIGIO.
  if (KERNEL_fcntl(fd, F_GETFL) & O_ASYNC) return 0;
  if (KERNEL_ioctl(fd, TTYFS_SET_FASYNC, &word) < 0) return -1;
  if (on && KERNEL_fcntl(fd, F_GETOWN_EX, &owner) == 0 && owner.pid == 0)
    KERNEL_fcntl(fd, F_SETOWN, word ? -word : getpid());
  errno = saved;
  return 0;
}

// Finishes an fcntl that returned `result`, and returns what the program is to see.
static int after_fcntl(int result, int fd, int command, void *argument) {
  if (result == -1) return result;
  if (command == F_GETFL) return get_fasync(fd) == 1 ? result | O_ASYNC : result;
  if (command == F_SETFL) {
    bool on = (long)argument & O_ASYNC;
    return get_fasync(fd) == !on ? set_fasync(fd, on) : result;
  }
  struct f_owner_ex owner;
  if ((command == F_SETOWN || command == F_SETOWN_EX) && is_port(fd) &&
      KERNEL_fcntl(fd, F_GETOWN_EX, &owner) == 0)
    tell_server(fd, TTYFS_SET_OWNER, &owner);
  return result;
}

#define DEFINE(name)                                                                               \
  HIDES(name)                                                                                      \
  PUBLIC int name(int fd, int command, ...) {                                                      \
    void *argument = LAST_ARGUMENT(command);                                                       \
    return after_fcntl(NEXT_OR(name, KERNEL_fcntl, fd, command, argument), fd, command, argument); \
  }

DEFINE(fcntl)
#ifdef __GLIBC__
DEFINE(fcntl64)
typedef unsigned long request_t;
#else
typedef int request_t;
#endif

HIDES(ioctl)
PUBLIC int ioctl(int fd, request_t request, ...) {
  int *argument = LAST_ARGUMENT(request), saved = errno;
  int result = NEXT_OR(ioctl, KERNEL_ioctl, fd, request, argument);
  // The kernel goes first, and finds a bad pointer. It refuses to change the flag with ENOTTY.
  if ((unsigned)request != FIOASYNC || (result < 0 && errno != ENOTTY)) return result;
  int on = get_fasync(fd);
  if (on < 0) return result;
  errno = saved;
  return on == !*argument ? set_fasync(fd, !on) : 0;
}
