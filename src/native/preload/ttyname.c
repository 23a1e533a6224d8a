// ttyname. The C library's own makes its stat calls where no preloaded library sees them.
#include <errno.h>
#include <limits.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "preload.h"

static bool name_port(int fd, char *path) {
  struct stat st;
  int saved = errno;
  bool found = fstat(fd, &st) == 0 && may_be_port(st.st_dev, S_IFREG) && port_path(fd, path);
  errno = saved;
  return found;
}

HIDES(ttyname_r)
PUBLIC int ttyname_r(int fd, char *buffer, size_t size) {
  char path[PATH_MAX];
  if (!name_port(fd, path)) return NEXT(ttyname_r)(fd, buffer, size);
  if (strlen(path) >= size) return errno = ERANGE;
  strcpy(buffer, path);
  return 0;
}

HIDES(ttyname)
PUBLIC char *ttyname(int fd) {
  static char path[PATH_MAX];
  return name_port(fd, path) ? path : NEXT(ttyname)(fd);
}
