// Finds mounts in the table of mounts. It never touches one, since its server may be stopped.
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

// The table spells white space and backslashes in octal. `text` has PATH_MAX bytes.
static char *copy_field(char *text, const char *field) {
  size_t length = 0;
  for (; *field && *field != ' ' && length < PATH_MAX - 1; field++) {
    char next = *field;
    if (next == '\\' && strspn(field + 1, "01234567") >= 3) {
      next = (field[1] - '0') << 6 | (field[2] - '0') << 3 | (field[3] - '0');
      field += 3;
    }
    text[length++] = next;
  }
  text[length] = '\0';
  return text;
}

struct table {
  int fd;
  ssize_t at, count;
  char piece[4096], line[2 * PATH_MAX];
};

static void open_table(struct table *table) {
  table->fd = syscall(SYS_openat, AT_FDCWD, "/proc/self/mountinfo", O_RDONLY | O_CLOEXEC, 0);
  table->at = table->count = 0;
}

// The next line that is about a ttyfs, or NULL.
static const char *next_mount(struct table *table) {
  for (size_t length = 0;;) {
    if (table->at == table->count) {
      table->at = 0;
      table->count = syscall(SYS_read, table->fd, table->piece, sizeof table->piece);
      if (table->count <= 0) return NULL;
    }
    char next = table->piece[table->at++];
    if (next != '\n') {
      if (length < sizeof table->line - 1) table->line[length++] = next;
      continue;
    }
    table->line[length] = '\0';
    length = 0;
    if (strstr(table->line, OURS)) return table->line;
  }
}

void find_active_mount(const char *dir, void found(const char *device, const char *server)) {
  char folder[PATH_MAX];
  struct table table;
  open_table(&table);
  for (const char *line; (line = next_mount(&table));) {
    if (strcmp(copy_field(folder, skip_fields(line, 4)), dir) == 0)
      found(skip_fields(line, 2), strstr(line, OURS) + strlen(OURS));
  }
  syscall(SYS_close, table.fd);
}

bool find_mount_folder(char *path, bool accept(char *path)) {
  struct table table;
  bool found = false;
  open_table(&table);
  for (const char *line; !found && (line = next_mount(&table));) {
    // `run --dev` binds parts of a mount elsewhere.
    bool whole = strncmp(skip_fields(line, 3), "/ ", 2) == 0;
    found = whole && is_our_mount(skip_fields(line, 2)) &&
            accept(copy_field(path, skip_fields(line, 4)));
  }
  syscall(SYS_close, table.fd);
  return found;
}
