// Finds the mount of an activated shell in the table of mounts. It never touches the mount, whose
// server may be stopped.
#include <fcntl.h>
#include <limits.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "preload.h"

#define OURS " - fuse.ttyfs ttyfs:"

static const char *skip_fields(const char *line, int count) {
  while (count > 0 && *line) count -= *line++ == ' ';
  return line;
}

// The table spells white space and backslashes in octal.
static bool field_is(const char *field, const char *text) {
  for (; *field && *field != ' '; field++, text++) {
    char next = *field;
    if (next == '\\' && strspn(field + 1, "01234567") >= 3) {
      next = (field[1] - '0') << 6 | (field[2] - '0') << 3 | (field[3] - '0');
      field += 3;
    }
    if (next != *text) return false;
  }
  return *text == '\0';
}

void find_active_mount(const char *dir, void found(const char *device, const char *server)) {
  char piece[4096], line[2 * PATH_MAX];
  size_t length = 0;
  int fd = syscall(SYS_openat, AT_FDCWD, "/proc/self/mountinfo", O_RDONLY | O_CLOEXEC, 0);
  if (fd < 0) return;
  for (ssize_t count; (count = read(fd, piece, sizeof piece)) > 0;) {
    for (ssize_t i = 0; i < count; i++) {
      if (piece[i] != '\n') {
        if (length < sizeof line - 1) line[length++] = piece[i];
        continue;
      }
      line[length] = '\0';
      length = 0;
      const char *ours = strstr(line, OURS);
      if (ours && field_is(skip_fields(line, 4), dir))
        found(skip_fields(line, 2), ours + strlen(OURS));
    }
  }
  close(fd);
}
