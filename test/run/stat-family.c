// Prints what each call of the stat family says of a file: the call, the type and the device
// number.
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/sysmacros.h>
#include <unistd.h>

static void show(const char *call, int result, mode_t mode, dev_t number) {
  if (result != 0) {
    printf("%s %s\n", call, errno == ENOENT ? "ENOENT" : "failed");
  } else {
    printf("%s %o %u:%u%s\n", call, mode, major(number), minor(number), errno ? " errno" : "");
  }
}

#define CALL(type, name, function, ...)         \
  do {                                          \
    struct type st = {0};                       \
    errno = 0;                                  \
    int result = function(__VA_ARGS__);         \
    show(name, result, st.st_mode, st.st_rdev); \
  } while (0)
#define NEW(type, name, ...) CALL(type, #name, name, __VA_ARGS__)
// Today's headers and linker no longer offer these. 1 is the structure's version.
#define OLD(type, name, ...) \
  CALL(type, #name, ((int (*)())dlsym(RTLD_DEFAULT, #name)), 1, __VA_ARGS__)

#define FAMILY(bits)                                          \
  NEW(stat##bits, stat##bits, path, &st);                     \
  NEW(stat##bits, lstat##bits, path, &st);                    \
  NEW(stat##bits, fstat##bits, fd, &st);                      \
  NEW(stat##bits, fstatat##bits, folder, name, &st, 0);       \
  NEW(stat##bits, fstatat##bits, fd, "", &st, AT_EMPTY_PATH); \
  OLD(stat##bits, __xstat##bits, path, &st);                  \
  OLD(stat##bits, __lxstat##bits, path, &st);                 \
  OLD(stat##bits, __fxstat##bits, fd, &st);                   \
  OLD(stat##bits, __fxstatat##bits, folder, name, &st, 0)

static void show_statx(const char *call, int result, struct statx *st) {
  show(call, result, st->stx_mode, makedev(st->stx_rdev_major, st->stx_rdev_minor));
}

int main(int argc, char **argv) {
  if (argc != 3) return 2;
  char path[4096];
  const char *name = argv[2];
  snprintf(path, sizeof path, "%s/%s", argv[1], name);
  int folder = open(argv[1], O_RDONLY), fd = dup2(open(path, O_RDONLY), 120);
  FAMILY();
  FAMILY(64);
  struct statx st;
  errno = 0;
  show_statx("statx", statx(folder, name, 0, STATX_BASIC_STATS, &st), &st);
  show_statx("statx", statx(fd, "", AT_EMPTY_PATH, STATX_BASIC_STATS, &st), &st);
  show_statx("syscall", syscall(SYS_statx, AT_FDCWD, path, 0, STATX_BASIC_STATS, &st), &st);
}
