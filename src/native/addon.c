// The addon's entry point, and the passing of values between JavaScript and C.
#include "addon.h"

#include <errno.h>
#include <limits.h>
#include <signal.h>
#include <stdarg.h>
#include <string.h>

#define MAX_ARGUMENTS 4
#define STACK_BYTES (256 * 1024)

static bool get_bytes(napi_env env, napi_value value, struct iovec *bytes) {
  return napi_get_buffer_info(env, value, &bytes->iov_base, &bytes->iov_len) == napi_ok;
}

// A string that was cut short, or that holds a NUL, would name some other file.
static bool get_string(napi_env env, napi_value value, char *text) {
  size_t length;
  return napi_get_value_string_utf8(env, value, NULL, 0, &length) == napi_ok && length < PATH_MAX &&
         napi_get_value_string_utf8(env, value, text, PATH_MAX, NULL) == napi_ok &&
         strlen(text) == length;
}

static bool get_argument(napi_env env, napi_value value, char type, void *out) {
  bool lossless;
  switch (type) {
    case 'i':
      return napi_get_value_int32(env, value, out) == napi_ok;
    case 'd':
      return napi_get_value_double(env, value, out) == napi_ok;
    case 'u':
      return napi_get_value_bigint_uint64(env, value, out, &lossless) == napi_ok && lossless;
    case 'b':
      return get_bytes(env, value, out);
    case 's':
      return get_string(env, value, out);
    default:
      *(napi_value *)out = value;
      return true;
  }
}

bool get_arguments(napi_env env, napi_callback_info info, const char *types, ...) {
  napi_value values[MAX_ARGUMENTS];
  size_t count = MAX_ARGUMENTS;
  bool ok = napi_get_cb_info(env, info, &count, values, NULL, NULL) == napi_ok;
  va_list outs;
  va_start(outs, types);
  for (size_t i = 0; ok && types[i]; i++) {
    ok = get_argument(env, values[i], types[i], va_arg(outs, void *));
  }
  va_end(outs);
  if (!ok) napi_throw_type_error(env, NULL, "wrong argument for the ttyfs addon");
  return ok;
}

napi_value syscall_result(napi_env env, ssize_t result) {
  napi_value value = NULL;
  napi_create_int32(env, result < 0 ? -errno : (int32_t)result, &value);
  return value;
}

napi_value failure(napi_env env, int error) {
  errno = error;
  return syscall_result(env, -1);
}

int start_thread(pthread_t *thread, void *(*run)(void *), void *data) {
  pthread_attr_t attributes;
  pthread_attr_init(&attributes);
  pthread_attr_setdetachstate(&attributes, PTHREAD_CREATE_DETACHED);
  pthread_attr_setstacksize(&attributes, STACK_BYTES);
  // The thread inherits this mask, so none of the server's signals can cut its wait short.
  sigset_t all, before;
  sigfillset(&all);
  pthread_sigmask(SIG_SETMASK, &all, &before);
  int error = pthread_create(thread, &attributes, run, data);
  pthread_sigmask(SIG_SETMASK, &before, NULL);
  pthread_attr_destroy(&attributes);
  return error;
}

#define FUNCTION(name) \
  { .utf8name = #name, .method = js_##name, .attributes = napi_enumerable }

NAPI_MODULE_INIT() {
  static const napi_property_descriptor functions[] = {
      FUNCTION(watch),       FUNCTION(keepAlive),     FUNCTION(unwatch),
      FUNCTION(read),        FUNCTION(write),         FUNCTION(hasFailed),
      FUNCTION(inputCount),  FUNCTION(ioctl),         FUNCTION(mount),
      FUNCTION(detach),      FUNCTION(socketPair),    FUNCTION(receiveDescriptor),
      FUNCTION(readMemory),  FUNCTION(writeMemory),   FUNCTION(setPtracer),
      FUNCTION(restartCall), FUNCTION(createTimerfd), FUNCTION(setTimerfd),
      FUNCTION(collectCopy), FUNCTION(abandonCopy),   FUNCTION(readEnvironment),
  };
  napi_define_properties(env, exports, sizeof functions / sizeof *functions, functions);
  return exports;
}
