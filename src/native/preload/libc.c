// What differs between C libraries. Whatever not all of them have is a weak symbol here.
#include <dlfcn.h>

#include "preload.h"

#define WEAK __attribute__((weak))

// Before glibc 2.34 these two are in libdl, which a program need not have loaded.
WEAK void *dlsym(void *handle, const char *name);
WEAK char *dlerror(void);
// Those same versions have this pair in libc. It is private, but they no longer change.
WEAK void *__libc_dlopen_mode(const char *file, int mode);
WEAK void *__libc_dlsym(void *library, const char *name);

// musl has the first. glibc links that into each program, where it calls the second.
WEAK int pthread_atfork(void prepare(void), void parent(void), void child(void));
WEAK int __register_atfork(void prepare(void), void parent(void), void child(void), void *owner);

static void *look_up(const char *name) {
  if (dlsym) {
    void *found = dlsym(RTLD_NEXT, name);
    // The program must not find an error that it did not cause.
    if (!found) dlerror();
    return found;
  }
  // No other library can be passing calls on, since that takes dlsym.
  void *libc = __libc_dlopen_mode ? __libc_dlopen_mode("libc.so.6", RTLD_LAZY | RTLD_NOLOAD) : NULL;
  return libc ? __libc_dlsym(libc, name) : NULL;
}

void *find_next(void **cache, const char *name) {
  void *found = __atomic_load_n(cache, __ATOMIC_RELAXED);
  if (found) return found == cache ? NULL : found;
  found = look_up(name);
  __atomic_store_n(cache, found ? found : (void *)cache, __ATOMIC_RELAXED);
  return found;
}

void after_fork(void in_child(void)) {
  if (__register_atfork) {
    __register_atfork(NULL, NULL, in_child, NULL);
  } else if (pthread_atfork) {
    pthread_atfork(NULL, NULL, in_child);
  }
}
