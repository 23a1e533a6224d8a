// The names and numbers of serial ports, for the preload library and the launcher.
#pragma once

#include <stdbool.h>
#include <string.h>
#include <sys/sysmacros.h>
#include <sys/types.h>

static const struct port_kind {
  const char *prefix;
  unsigned major, first_minor;
} PORT_KINDS[] = {{"ttyS", 4, 64}, {"ttyUSB", 188, 0}, {"ttyACM", 166, 0}};
#define PORT_KINDS_END (PORT_KINDS + sizeof PORT_KINDS / sizeof *PORT_KINDS)

// The device number that goes with a name such as "ttyS0" or "ttyUSB1", else 0.
static inline dev_t port_number_of(const char *name) {
  for (const struct port_kind *kind = PORT_KINDS; kind < PORT_KINDS_END; kind++) {
    if (strncmp(name, kind->prefix, strlen(kind->prefix)) != 0) continue;
    const char *digits = name + strlen(kind->prefix);
    size_t count = strspn(digits, "0123456789");
    if (count == 0 || count > 6 || digits[count] != '\0') return 0;
    unsigned line = 0;
    while (*digits) line = line * 10 + *digits++ - '0';
    return makedev(kind->major, kind->first_minor + line);
  }
  return 0;
}

static inline bool is_port_number(dev_t number) {
  for (const struct port_kind *kind = PORT_KINDS; kind < PORT_KINDS_END; kind++) {
    if (major(number) == kind->major && minor(number) >= kind->first_minor) return true;
  }
  return false;
}
