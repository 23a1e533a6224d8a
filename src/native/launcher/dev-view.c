// The namespace of `ttyfs run --dev`. /dev and /sys/class/tty are each covered by an empty tmpfs,
// which gets all that was there except the machine's serial ports, and then ours. So nothing is
// ever mounted on a real port, and a name that we lack leads nowhere.
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <linux/capability.h>
#include <sched.h>
#include <signal.h>
#include <stdbool.h>
#include <stdio.h>
#include <sys/mount.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "../ports.h"
#include "launcher.h"

#define DEV "/dev"
#define CLASS "/sys/class/tty"
#define PROC "/proc/tty/driver"

static const char *mount_dir;
static char class_dir[PATH_MAX];
static bool in_user_namespace;
// Leads to the machine's own /dev, once that is covered.
static char host_dev[32];

static void join(char *path, const char *folder, const char *name) {
  if (snprintf(path, PATH_MAX, "%s/%s", folder, name) < PATH_MAX) return;
  errno = ENAMETOOLONG;
  fail(name);
}

static void write_file(const char *path, const char *text) {
  int fd = open(path, O_WRONLY | O_CLOEXEC);
  if (fd < 0 || write(fd, text, strlen(text)) < 0) fail(path);
  close(fd);
}

static void map_to_itself(const char *path, unsigned id) {
  char line[32];
  snprintf(line, sizeof line, "%u %u 1", id, id);
  write_file(path, line);
}

static void leave_namespace(void) {
  uid_t uid = geteuid();
  gid_t gid = getegid();
  in_user_namespace = unshare(CLONE_NEWNS) < 0;
  if (in_user_namespace) {
    if (unshare(CLONE_NEWUSER | CLONE_NEWNS) < 0) fail("unshare");
    write_file("/proc/self/setgroups", "deny");
    map_to_itself("/proc/self/uid_map", uid);
    map_to_itself("/proc/self/gid_map", gid);
  }
  if (mount(NULL, "/", NULL, MS_REC | MS_PRIVATE, NULL) < 0) fail("making mounts private");
}

// Makes `to` and binds `from` there. For the moment in between, `to` is a node that does not open.
static bool bind_entry(const char *from, const char *to, mode_t mode) {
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

static bool is_serial_port(const struct stat *st) {
  return S_ISCHR(st->st_mode) && major(st->st_rdev) == TTY_MAJOR &&
         minor(st->st_rdev) >= FIRST_PORT_MINOR;
}

static bool copy_entry(const char *from, const char *to) {
  struct stat st;
  if (lstat(from, &st) < 0) return false;
  if (is_serial_port(&st)) return true;
  if (S_ISCHR(st.st_mode) && strcmp(to, DEV "/ptmx") == 0) return copy_ptmx(from, to, &st);
  if (!S_ISLNK(st.st_mode)) return bind_entry(from, to, st.st_mode);
  char target[PATH_MAX] = "";
  return readlink(from, target, sizeof target - 1) > 0 && symlink(target, to) == 0;
}

static void cover(const char *folder) {
  char covered[32], from[PATH_MAX], to[PATH_MAX];
  DIR *entries = opendir(folder);
  if (!entries) fail(folder);
  snprintf(covered, sizeof covered, "/proc/self/fd/%d", dirfd(entries));
  // The user owns this tmpfs, and still should not make a file by writing to a port that is absent.
  const char *mode = in_user_namespace ? "mode=555" : "mode=755";
  if (mount("tmpfs", folder, "tmpfs", MS_NOSUID, mode) < 0) fail(folder);
  for (struct dirent *entry; (entry = readdir(entries));) {
    const char *name = entry->d_name;
    if (!strcmp(name, ".") || !strcmp(name, "..") || port_line(name) >= 0) continue;
    join(from, covered, name);
    join(to, folder, name);
    // A device may be unplugged just now.
    if (!copy_entry(from, to) && errno != ENOENT) fail(to);
  }
  closedir(entries);
}

static bool is_same_file(const char *one, const char *other) {
  struct stat a, b;
  return !stat(one, &a) && !lstat(other, &b) && a.st_dev == b.st_dev && a.st_ino == b.st_ino;
}

// Calls `visit` for each port's name in `listed`, with that name in `source` and in `view`.
static bool each_port(const char *listed, const char *source, const char *view,
                      bool visit(const char *from, const char *to)) {
  char from[PATH_MAX], to[PATH_MAX];
  DIR *entries = opendir(listed);
  bool ok = entries != NULL;
  for (struct dirent *entry; ok && (entry = readdir(entries));) {
    if (port_line(entry->d_name) < 0) continue;
    join(from, source, entry->d_name);
    join(to, view, entry->d_name);
    ok = visit(from, to);
  }
  if (entries) closedir(entries);
  return ok;
}

// A port that was removed and probed again is another file.
static bool drop_if_stale(const char *from, const char *to) {
  if (is_same_file(from, to)) return true;
  umount2(to, MNT_DETACH | UMOUNT_NOFOLLOW);
  remove(to);
  return true;
}

static bool add_if_absent(const char *from, const char *to) {
  struct stat st;
  if (lstat(from, &st) == 0 && bind_entry(from, to, st.st_mode)) return true;
  return errno == EEXIST || errno == ENOENT;
}

// Under the CUSE transport a port is a link to a device, which may be newer than this view.
static bool follow_device(const char *from, const char *to) {
  char target[PATH_MAX] = "", device[PATH_MAX];
  if (readlink(from, target, sizeof target - 1) < 0)
    return drop_if_stale(from, to) && add_if_absent(from, to);
  join(device, host_dev, target + strlen(DEV "/"));
  return drop_if_stale(device, target) && add_if_absent(device, target) &&
         drop_if_stale(device, to) && add_if_absent(device, to);
}

static bool follow(const char *source, const char *view) {
  return each_port(view, source, view, drop_if_stale) &&
         each_port(source, source, view, follow_device);
}

void update_dev_view(void) {
  if (*class_dir) follow(class_dir, CLASS);
  follow(mount_dir, DEV);
}

void enter_dev_view(const char *dir) {
  char path[PATH_MAX];
  mount_dir = dir;
  leave_namespace();
  mode_t mask = umask(0);
  int dev = open(DEV, O_PATH | O_CLOEXEC);
  if (dev < 0) fail(DEV);
  snprintf(host_dev, sizeof host_dev, "/proc/self/fd/%d", dev);
  cover(DEV);
  if (!follow(dir, DEV)) fail(DEV);
  // Some containers have no /sys, or no /proc/tty.
  if (access(CLASS, F_OK) == 0) {
    join(class_dir, dir, CLASS + 1);
    cover(CLASS);
    if (!follow(class_dir, CLASS)) fail(CLASS);
  }
  join(path, dir, PROC + 1);
  if (access(PROC, F_OK) == 0 && mount(path, PROC, NULL, MS_BIND, NULL) < 0) fail(PROC);
  umask(mask);
  // A working folder of /dev would still be the machine's own.
  bool covered =
      getcwd(path, sizeof path) && (!strncmp(path, DEV, strlen(DEV)) || !strcmp(path, CLASS));
  if (covered && chdir(path) < 0) fail("entering the working folder");
}
