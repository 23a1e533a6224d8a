// Prints what a program sees of the file that it is given, in a way that every C library can build.
#define _GNU_SOURCE
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/sysmacros.h>
#include <sys/wait.h>
#include <unistd.h>

// The kernel's struct statx, which not every C library declares.
struct extended {
  unsigned before[7];
  unsigned short mode;
  unsigned long long between[12];
  unsigned major, minor;
  unsigned long long after[15];
};

static void show(const char *call, int result, const struct stat *st) {
  if (result != 0) exit(1);
  printf("%s %o %u:%u\n", call, st->st_mode, major(st->st_rdev), minor(st->st_rdev));
}

static const char *name_of(int fd) {
  const char *path = ttyname(fd);
  return path ? path : "/none";
}

int main(int argc, char **argv) {
  if (argc != 2) return 2;
  // The library has a handler that runs in the child.
  int status;
  if (fork() == 0) _exit(0);
  if (wait(&status) < 0 || status != 0) return 1;

  struct stat st;
  int fd = open(argv[1], O_RDONLY | O_NOCTTY);
  show("stat", stat(argv[1], &st), &st);
  show("lstat", lstat(argv[1], &st), &st);
  show("fstat", fstat(fd, &st), &st);
  show("fstatat", fstatat(AT_FDCWD, argv[1], &st, 0), &st);
  // Node asks in this way.
  struct extended stx;
  if (syscall(SYS_statx, AT_FDCWD, argv[1], 0, 0x7ff, &stx) != 0) return 1;
  printf("statx %o %u:%u\n", stx.mode, stx.major, stx.minor);
  printf("ttyname %s\n", strrchr(name_of(fd), '/') + 1);

  // A terminal that is not a port is for the C library to name.
  int master = posix_openpt(O_RDWR | O_NOCTTY);
  if (master < 0 || unlockpt(master) != 0) return 1;
  return strcmp(name_of(open(ptsname(master), O_RDWR | O_NOCTTY)), ptsname(master)) != 0;
}
