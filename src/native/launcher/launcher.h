// What the launcher's files share. src/run/launcher.ts is the server's side.
#pragma once

// Tells the server that `step` has failed, with errno, and exits.
_Noreturn void fail(const char *step);

// Moves this process into a mount namespace in which the ports of the mount at `dir` are in /dev.
void enter_dev_view(const char *dir);

// Follows the ports that have been probed or removed since.
void update_dev_view(void);
