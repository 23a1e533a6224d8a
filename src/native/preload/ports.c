// Tells a port from any other file: it is a regular file with a port's name on one of the run's
// mounts. src/run/environment.ts and src/host/activate.ts set the variables that are read here.
#include "../ports.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "preload.h"

// One for each run that this program is inside of.
#define MAX_MOUNTS 16
// The kernel gives no lower major to a driver that takes any free one, as CUSE does.
#define FIRST_DYNAMIC_MAJOR 234

static dev_t mounts[MAX_MOUNTS];
static int mount_count;
static unsigned long server_pid;

// Yama lets only an ancestor reach into a process, unless the process names somebody else.
static void admit_server(void) {
  int saved = errno;
  prctl(PR_SET_PTRACER, server_pid, 0UL, 0UL, 0UL);
  errno = saved;
}

// Moves `text` past a number. Newer headers turn strtoul into a name that older libraries lack.
static unsigned take_number(const char **text) {
  unsigned number = 0;
  *text += strspn(*text, " ");
  while (**text >= '0' && **text <= '9') number = number * 10 + *(*text)++ - '0';
  return number;
}

// Moves `text` past a MAJOR:MINOR. 0 if there is none.
static dev_t take_device(const char **text) {
  unsigned major = take_number(text);
  if (*(*text)++ != ':') return 0;
  return makedev(major, take_number(text));
}

char *append_number(char *text, unsigned number) {
  char *end = text + strlen(text) + 1;
  for (unsigned rest = number; rest >= 10; rest /= 10) end++;
  *end = '\0';
  do *--end = '0' + number % 10;
  while (number /= 10);
  return text;
}

// Takes the mounts from a list of MAJOR:MINOR. The first server to be named is the one admitted.
static void add_mounts(const char *devices, const char *server) {
  for (dev_t device; devices && mount_count < MAX_MOUNTS && (device = take_device(&devices));)
    mounts[mount_count++] = device;
  if (server && server_pid == 0) server_pid = take_number(&server);
}

__attribute__((constructor)) static void read_environment(void) {
  int saved = errno;
  add_mounts(getenv("TTYFS_MOUNTS"), getenv("TTYFS_PTRACER"));
  const char *active = getenv("TTYFS_ACTIVE");
  if (active) find_active_mount(active, add_mounts);
  errno = saved;
  if (server_pid == 0) return;
  admit_server();
  // A child does not inherit the permission.
  after_fork(admit_server);
}

bool may_be_port(dev_t device, mode_t mode) {
  if (!S_ISREG(mode)) return false;
  for (int i = 0; i < mount_count; i++) {
    if (mounts[i] == device) return true;
  }
  return false;
}

bool is_our_mount(const char *device) { return may_be_port(take_device(&device), S_IFREG); }

// The number of the port that is open as `fd`, or 0. The kernel knows the name behind any link.
static dev_t number_behind(int fd, char *path) {
  char link[32] = "/proc/self/fd/";
  ssize_t length = readlink(append_number(link, fd), path, PATH_MAX - 1);
  if (length <= 0) return 0;
  path[length] = '\0';
  char *name = strrchr(path, '/');
  if (!name) return 0;
  // The name of a port that was removed has " (deleted)" after it.
  name[strcspn(name, " ")] = '\0';
  return port_number_of(name + 1);
}

// Apart, so that a call about another file does not need this much stack.
__attribute__((noinline)) dev_t port_number(int at, const char *path) {
  char found[PATH_MAX];
  int saved = errno;
  dev_t number = 0;
  if (!path || !*path) {
    number = number_behind(at, found);
  } else {
    // O_PATH does not open the port, and its close drops no lock. Unlike open and close, syscall
    // is no point of cancellation.
    int fd = syscall(SYS_openat, at, path, O_PATH | O_CLOEXEC, 0);
    if (fd >= 0) {
      number = number_behind(fd, found);
      syscall(SYS_close, fd);
    }
  }
  errno = saved;
  return number;
}

bool port_path(int fd, char *path) { return number_behind(fd, path) != 0; }

// sysfs knows the class and the name of a device, whatever its node is called.
static bool is_cuse_port(dev_t number) {
  if (major(number) < FIRST_DYNAMIC_MAJOR) return false;
  char link[48] = "/sys/dev/char/", target[64] = "";
  append_number(strcat(append_number(link, major(number)), ":"), minor(number));
  if (readlink(link, target, sizeof target - 1) < 0) return false;
  // Under --dev, the link is the mount's own.
  return strstr(target, "/virtual/cuse/tty") || strstr(target, "/platform/pxa2xx-uart.") ||
         strstr(target, "/platform/ttyfs-usb/");
}

bool is_port(int fd) {
  struct stat st;
  int saved = errno;
  // This is our own fstat, to which a port on a mount is a character device.
  bool found = mount_count > 0 && fstat(fd, &st) == 0 && S_ISCHR(st.st_mode) &&
               (may_be_port(st.st_dev, S_IFREG) || is_cuse_port(st.st_rdev));
  errno = saved;
  return found;
}

bool tell_server(int fd, unsigned request, void *argument) {
  int saved = errno;
  bool done = syscall(SYS_ioctl, fd, request, argument) == 0;
  errno = saved;
  return done;
}
