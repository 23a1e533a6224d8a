// The namespace of `ttyfs run --dev`. Each folder in which programs look for ports is covered, and
// then gets the entries that the mount has for it. src/linux/fs makes those.
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mount.h>
#include <unistd.h>

#include "launcher.h"

#define VIEW "/.view"

static struct folder {
  const char *path;
  // The mount has it at `path` below this.
  const char *base;
  bool covered;
} folders[] = {
    {.path = "/dev", .base = VIEW},
    {.path = "/run/udev/data", .base = VIEW},
    {.path = "/sys/bus", .base = ""},
    {.path = "/sys/bus/platform/drivers", .base = ""},
    {.path = "/sys/bus/usb/drivers", .base = ""},
    {.path = "/sys/class/cuse", .base = ""},
    {.path = "/sys/class/tty", .base = VIEW},
    {.path = "/sys/dev/char", .base = ""},
    {.path = "/sys/devices/platform", .base = ""},
};
#define FOLDERS_END (folders + sizeof folders / sizeof *folders)

// What we have put into the view, with the file that it stands for.
static struct shown {
  struct shown *next;
  char *source, *path;
  struct stat file;
} * shown;

static const char *mount_dir;
static bool in_user_namespace;
// Leads to the machine's own /dev, once that is covered.
static char host_dev[32];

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

static void in_mount(char *source, const char *base, const char *path) {
  char folder[PATH_MAX];
  snprintf(folder, sizeof folder, "%s%s", mount_dir, base);
  join(source, folder, path + 1);
}

// A link for /dev stands for the node that it leads to. Any other entry stands for itself.
static bool resolve(const char *source, const char *path, char *real, struct stat *st) {
  char target[PATH_MAX] = "";
  bool is_node = !strncmp(path, "/dev/", 5) && readlink(source, target, sizeof target - 1) > 0;
  if (!is_node)
    strcpy(real, source);
  else
    join(real, *target == '/' ? host_dev : mount_dir, strrchr(target, '/') + 1);
  return lstat(real, st) == 0;
}

// A port that was removed and probed again is another file, and its links may lead elsewhere.
static bool is_current(const struct shown *entry) {
  char real[PATH_MAX], wanted[PATH_MAX] = "", target[PATH_MAX] = "";
  struct stat st;
  if (!resolve(entry->source, entry->path, real, &st)) return false;
  if (!S_ISLNK(st.st_mode))
    return st.st_dev == entry->file.st_dev && st.st_ino == entry->file.st_ino;
  return readlink(real, wanted, sizeof wanted - 1) > 0 &&
         readlink(entry->path, target, sizeof target - 1) > 0 && !strcmp(wanted, target);
}

static void drop_stale(void) {
  for (struct shown **at = &shown, *entry; (entry = *at);) {
    if (is_current(entry)) {
      at = &entry->next;
      continue;
    }
    umount2(entry->path, MNT_DETACH | UMOUNT_NOFOLLOW);
    remove(entry->path);
    *at = entry->next;
    free(entry->source);
    free(entry->path);
    free(entry);
  }
}

// What the view has already stays, such as a bus that the machine has too.
static bool show(const char *source, const char *path) {
  char real[PATH_MAX];
  struct stat st;
  if (lstat(path, &st) == 0) return true;
  bool made = resolve(source, path, real, &st) &&
              (S_ISLNK(st.st_mode) ? copy_link(real, path) : bind_entry(real, path, st.st_mode));
  if (!made) return errno == ENOENT;
  struct shown *entry = malloc(sizeof *entry);
  if (!entry) return false;
  *entry = (struct shown){shown, strdup(source), strdup(path), st};
  shown = entry;
  return true;
}

static bool show_entries(const struct folder *folder) {
  char from[PATH_MAX], source[PATH_MAX], path[PATH_MAX];
  in_mount(from, folder->base, folder->path);
  DIR *entries = opendir(from);
  if (!entries) return errno == ENOENT;
  bool ok = true;
  for (struct dirent *entry; ok && (entry = next_entry(entries));) {
    join(source, from, entry->d_name);
    join(path, folder->path, entry->d_name);
    ok = show(source, path);
  }
  closedir(entries);
  return ok;
}

void update_dev_view(void) {
  mode_t mask = umask(0);
  drop_stale();
  for (struct folder *folder = folders; folder < FOLDERS_END; folder++) {
    if (folder->covered) show_entries(folder);
  }
  umask(mask);
}

// A machine without udev has no database. Only an adapter needs one enough to cover /run for it.
static void make_udev_data(void) {
  char adapters[PATH_MAX];
  in_mount(adapters, "", "/sys/bus/usb-serial");
  if (access("/run/udev/data", F_OK) == 0 || access(adapters, F_OK) < 0) return;
  cover(access("/run/udev", F_OK) == 0 ? "/run/udev" : "/run", !in_user_namespace);
  mkdir("/run/udev", 0755);
  mkdir("/run/udev/data", 0755);
}

static void replace(const char *base, const char *path) {
  char source[PATH_MAX];
  in_mount(source, base, path);
  if (access(path, F_OK) == 0 && mount(source, path, NULL, MS_BIND, NULL) < 0) fail(path);
}

void enter_dev_view(const char *dir) {
  mount_dir = dir;
  leave_namespace();
  mode_t mask = umask(0);
  int dev = open("/dev", O_PATH | O_CLOEXEC);
  if (dev < 0) fail("/dev");
  snprintf(host_dev, sizeof host_dev, "/proc/self/fd/%d", dev);

  make_udev_data();
  // Some containers have no /sys, or no /proc/tty.
  for (struct folder *folder = folders; folder < FOLDERS_END; folder++) {
    folder->covered = access(folder->path, R_OK) == 0;
    // A user owns the cover, and still should not make a file by writing to a port that is absent.
    if (folder->covered) cover(folder->path, !in_user_namespace);
  }
  for (struct folder *folder = folders; folder < FOLDERS_END; folder++) {
    if (folder->covered && !show_entries(folder)) fail(folder->path);
  }
  replace("", "/proc/tty/driver");
  replace(VIEW, "/proc/tty/drivers");
  umask(mask);

  // A working folder such as /dev would still be the machine's own.
  char path[PATH_MAX];
  bool covered =
      getcwd(path, sizeof path) && (!strncmp(path, "/dev", 4) || !strncmp(path, "/sys", 4));
  if (covered && chdir(path) < 0) fail("entering the working folder");
}
