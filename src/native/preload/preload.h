// The library that `ttyfs run` preloads, which makes a port's node pass for a terminal.
//
// It is in every program of a run, and may be called from a signal handler, from inside malloc or
// between fork and exec. So it takes no lock and allocates nothing.
//
// One file serves musl and glibc from 2.28 on. It is linked with no library, so it asks for no
// symbol's version, and may call only what all of them export. libc.c has the exceptions.
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <sys/types.h>

// Our own ioctls. src/abi/preload-ioctls.ts says what each does.
#define TTYFS_GET_FASYNC 0x8004f701
#define TTYFS_SET_FASYNC 0xc004f702
#define TTYFS_SET_OWNER 0x4008f703
#define TTYFS_OPENED 0xf704
#define TTYFS_GET_CTTY 0x8004f705

#define PUBLIC __attribute__((visibility("default")))

// NEXT(name) is the definition that ours hides, or NULL. It is looked up as the library loads,
// unless another library's constructor needs it before that.
#define NEXT(name) ((__typeof__(&name))find_next(&next_##name, #name))
#define HIDES(name)         \
  static void *next_##name; \
  __attribute__((constructor)) static void look_up_##name(void) { (void)NEXT(name); }

// Calls the hidden definition, or `fallback` under a C library that has none.
#define NEXT_OR(name, fallback, ...) (NEXT(name) ? NEXT(name)(__VA_ARGS__) : fallback(__VA_ARGS__))

void *find_next(void **cache, const char *name);

// Has `in_child` called in the child of every fork.
void after_fork(void in_child(void));

// Whether a file with these attributes is worth a closer look. Nearly none is.
bool may_be_port(dev_t device, mode_t mode);

// The device number of the port that `at` and `path` name, as they do for fstatat; else 0.
dev_t port_number(int at, const char *path);

// Corrects `st` after a statx that returned `result`, and returns that.
struct statx;
int after_statx(int result, int at, const char *path, struct statx *st);

// Puts the path of the port that is open as `fd` into `path`, of PATH_MAX bytes.
bool port_path(int fd, char *path);

// Calls `found` if a ttyfs is mounted at `dir`, with texts that start with its device number and
// with its server's process id.
void find_active_mount(const char *dir, void found(const char *device, const char *server));

// Puts the folder of each of our mounts into `path`, of PATH_MAX bytes, until `accept` takes one.
bool find_mount_folder(char *path, bool accept(char *path));

// Whether the text starts with the MAJOR:MINOR of one of our mounts.
bool is_our_mount(const char *device);

// Whether `fd` is a port, on a mount or of the CUSE transport. Nothing else may get our ioctls.
bool is_port(int fd);

// An ioctl that leaves errno alone. True if it succeeded.
bool tell_server(int fd, unsigned request, void *argument);

// Returns `text`.
char *append_number(char *text, unsigned number);
