// The names and numbers of serial ports, for the preload library and the launcher.
#pragma once

#include <string.h>

#define TTY_MAJOR 4
#define FIRST_PORT_MINOR 64

// N for "ttySN", else -1.
static inline int port_line(const char *name) {
  if (strncmp(name, "ttyS", 4) != 0) return -1;
  const char *digits = name + 4;
  size_t count = strspn(digits, "0123456789");
  if (count == 0 || count > 6 || digits[count] != '\0') return -1;
  int line = 0;
  while (*digits) line = line * 10 + *digits++ - '0';
  return line;
}
