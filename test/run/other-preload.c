// A user's own preloaded library, which hides stat as well, and calls it before ours is set up.
#define _GNU_SOURCE
#include <dlfcn.h>
#include <stdlib.h>
#include <sys/stat.h>

int stat(const char *path, struct stat *st) {
  int result = ((__typeof__(&stat))dlsym(RTLD_NEXT, "stat"))(path, st);
  if (result == 0) st->st_mode |= S_ISVTX;
  return result;
}

__attribute__((constructor)) static void early(void) {
  if (stat("/", &(struct stat){0}) != 0) abort();
}
