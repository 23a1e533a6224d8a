// What the launcher's files share. src/run/launcher.ts is the server's side.
#pragma once

#include <dirent.h>
#include <stdbool.h>
#include <sys/stat.h>

// Tells the server that `step` has failed, with errno, and exits.
_Noreturn void fail(const char *step);

// Moves this process into a mount namespace in which the ports of the mount at `dir` are in /dev.
void enter_dev_view(const char *dir);

// Follows the ports that have been probed or removed since.
void update_dev_view(void);

// cover.c

// Covers `folder` with a tmpfs that holds all of its entries but those of serial ports.
void cover(const char *folder, bool writable);

bool bind_entry(const char *from, const char *to, mode_t mode);
bool copy_link(const char *from, const char *to);

// Puts FOLDER/NAME into `path`, of PATH_MAX bytes.
void join(char *path, const char *folder, const char *name);

// readdir, without "." and "..".
struct dirent *next_entry(DIR *entries);
