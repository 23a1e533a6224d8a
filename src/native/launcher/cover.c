// Covers one of the machine's folders with a tmpfs that holds the same, less its serial ports. So
// nothing is ever mounted on a real port, and a name that we lack leads nowhere.
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <linux/capability.h>
#include <signal.h>
#include <stdio.h>
#include <sys/mount.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "../ports.h"
#include "launcher.h"

void join(char *path, const char *folder, const char *name) {
  if (snprintf(path, PATH_MAX, "%s/%s", folder, name) < PATH_MAX) return;
  errno = ENAMETOOLONG;
  fail(name);
}

// Makes `to` and binds `from` there. For the moment in between, `to` is a node that does not open.
bool bind_entry(const char *from, const char *to, mode_t mode) {
  mode_t type = S_ISBLK(mode) ? S_IFBLK : S_IFCHR;
  bool made =
      S_ISDIR(mode) ? mkdir(to, 0755) == 0 : mknod(to, type, 0) == 0 || mknod(to, S_IFSOCK, 0) == 0;
  if (made && mount(from, to, NULL, MS_BIND | MS_REC, NULL) == 0) return true;
  int cause = errno;
  if (made) remove(to);
  errno = cause;
  return false;
}

// Starts a process that does nothing but hold `fd`, which any process of this user can then name.
static pid_t hold(int fd) {
  int ready[2];
  if (pipe2(ready, O_CLOEXEC) < 0) fail("pipe");
  pid_t launcher = getpid(), holder = fork();
  if (holder < 0) fail("fork");
  if (holder == 0) {
    // /proc shows a process's descriptors only to those who have all its capabilities.
    struct __user_cap_header_struct header = {_LINUX_CAPABILITY_VERSION_3, 0};
    syscall(SYS_capset, &header, (struct __user_cap_data_struct[2]){0});
    prctl(PR_SET_PDEATHSIG, SIGKILL, 0UL, 0UL, 0UL);
    for (int other = 0; other <= ready[1]; other++) {
      if (other != fd) close(other);
    }
    while (getppid() == launcher) pause();
    _exit(0);
  }
  close(ready[1]);
  if (read(ready[0], &(char){0}, 1) < 0) fail("pipe");
  close(ready[0]);
  return holder;
}

// ptmx finds its ptys in the folder beside it, which a bind mount of it alone has not. Where it can
// neither be made anew nor replaced by pts/ptmx, the way to the real one leads through /proc.
static bool copy_ptmx(const char *from, const char *to, const struct stat *st) {
  if (mknod(to, st->st_mode, st->st_rdev) == 0) return true;
  char target[PATH_MAX];
  struct stat twin;
  snprintf(target, sizeof target, "%.*spts/ptmx", (int)(strlen(from) - strlen("ptmx")), from);
  if (stat(target, &twin) == 0 && (twin.st_mode & 0666) == 0666) return !symlink("pts/ptmx", to);
  int fd = open(from, O_PATH | O_CLOEXEC);
  if (fd < 0) return false;
  snprintf(target, sizeof target, "/proc/%d/fd/%d", hold(fd), fd);
  close(fd);
  return symlink(target, to) == 0;
}

bool copy_link(const char *from, const char *to) {
  char target[PATH_MAX] = "";
  return readlink(from, target, sizeof target - 1) > 0 && symlink(target, to) == 0;
}

// Whether this link in /sys leads to a tty that has hardware behind it, or to a port of ttyfs.
static bool leads_to_port(const char *link) {
  char target[PATH_MAX] = "";
  if (readlink(link, target, sizeof target - 1) < 0 || !strstr(target, "/devices/")) return false;
  return strstr(target, "/virtual/cuse/tty") ||
         (strstr(target, "/tty/") && !strstr(target, "/virtual/"));
}

// /dev is covered first, while /sys is still the machine's.
static bool is_serial_port(const char *path, const struct stat *st) {
  if (!S_ISCHR(st->st_mode)) return leads_to_port(path);
  char link[64];
  snprintf(link, sizeof link, "/sys/dev/char/%u:%u", major(st->st_rdev), minor(st->st_rdev));
  return is_port_number(st->st_rdev) || leads_to_port(link);
}

static bool belongs_to_ports(const char *path, const char *name) {
  unsigned major, minor;
  bool in_udev = sscanf(path, "/run/udev/data/c%u:%u", &major, &minor) == 2;
  return port_number_of(name) != 0 || (in_udev && is_port_number(makedev(major, minor))) ||
         !strcmp(path, "/dev/serial") || !strcmp(path, "/sys/bus/usb-serial");
}

static bool copy_entry(const char *from, const char *to) {
  struct stat st;
  if (lstat(from, &st) < 0) return false;
  if (is_serial_port(from, &st)) return true;
  if (S_ISCHR(st.st_mode) && strcmp(to, "/dev/ptmx") == 0) return copy_ptmx(from, to, &st);
  return S_ISLNK(st.st_mode) ? copy_link(from, to) : bind_entry(from, to, st.st_mode);
}

// A sandbox may mount a new /proc only while its namespace has one of which no part is covered. The
// kernel does not ask whether that one can be reached, so it is kept under the cover of `folder`.
static void keep_whole_proc(const char *folder) {
  char path[PATH_MAX];
  join(path, folder, "proc");
  if (mount("tmpfs", folder, "tmpfs", 0, NULL) < 0 || !bind_entry("/proc", path, S_IFDIR))
    fail(path);
}

void cover(const char *folder, bool writable) {
  char covered[32], from[PATH_MAX], to[PATH_MAX];
  DIR *entries = opendir(folder);
  if (!entries) fail(folder);
  snprintf(covered, sizeof covered, "/proc/self/fd/%d", dirfd(entries));
  if (!strcmp(folder, "/dev")) keep_whole_proc(folder);
  if (mount("tmpfs", folder, "tmpfs", MS_NOSUID, writable ? "mode=755" : "mode=555") < 0)
    fail(folder);

  for (struct dirent *entry; (entry = next_entry(entries));) {
    join(from, covered, entry->d_name);
    join(to, folder, entry->d_name);
    if (belongs_to_ports(to, entry->d_name)) continue;
    // A device may be unplugged just now.
    if (!copy_entry(from, to) && errno != ENOENT) fail(to);
  }
  closedir(entries);
}

struct dirent *next_entry(DIR *entries) {
  struct dirent *entry;
  do entry = readdir(entries);
  while (entry && (!strcmp(entry->d_name, ".") || !strcmp(entry->d_name, "..")));
  return entry;
}
