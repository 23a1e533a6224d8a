// What the addon's files share. addon.ts gives each function's type and meaning.
#pragma once

#include <node_api.h>
#include <pthread.h>
#include <stdbool.h>
#include <sys/types.h>
#include <sys/uio.h>

#define EXPORTED(name) napi_value name(napi_env env, napi_callback_info info)

// Reads the arguments into the pointers that follow `types`, which has one letter for each:
//   i  int32_t     d  double            u  uint64_t, from a BigInt     v  napi_value
//   b  struct iovec, from a Uint8Array  s  char[PATH_MAX]
// On a mismatch it throws a TypeError and returns false.
bool get_arguments(napi_env env, napi_callback_info info, const char *types, ...);

// A system call's result for JavaScript: the value itself, or minus errno.
napi_value syscall_result(napi_env env, ssize_t result);
napi_value failure(napi_env env, int error);

// Starts a detached thread that takes no signals. Returns an error number, or 0.
int start_thread(pthread_t *thread, void *(*run)(void *), void *data);

// memory.c
EXPORTED(js_readMemory);
EXPORTED(js_writeMemory);
EXPORTED(js_readEnvironment);
EXPORTED(js_collectCopy);
EXPORTED(js_abandonCopy);

// watch.c
EXPORTED(js_watch);
EXPORTED(js_keepAlive);
EXPORTED(js_unwatch);

// restart.c
EXPORTED(js_restartCall);

// syscalls.c
EXPORTED(js_read);
EXPORTED(js_write);
EXPORTED(js_hasFailed);
EXPORTED(js_inputCount);
EXPORTED(js_ioctl);
EXPORTED(js_mount);
EXPORTED(js_detach);
EXPORTED(js_socketPair);
EXPORTED(js_receiveDescriptor);
EXPORTED(js_setPtracer);
EXPORTED(js_createTimerfd);
EXPORTED(js_setTimerfd);
