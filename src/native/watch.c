// Calls JavaScript when a descriptor is readable. Node itself watches only sockets, pipes and ttys.
#include <stdlib.h>
#include <uv.h>

#include "addon.h"

struct watch {
  uv_poll_t poll;
  napi_env env;
  napi_ref callback;
  napi_async_context context;
};

// An error on the descriptor is reported in the same way: the read that follows names it.
static void on_readable(uv_poll_t *poll, int status, int events) {
  (void)status;
  (void)events;
  struct watch *watch = poll->data;
  napi_env env = watch->env;
  napi_handle_scope scope;
  napi_value callback, error;
  if (napi_open_handle_scope(env, &scope) != napi_ok) return;
  napi_get_reference_value(env, watch->callback, &callback);
  // Unlike a plain call, this runs the promise jobs that the callback leaves behind.
  napi_status outcome = napi_make_callback(env, watch->context, callback, callback, 0, NULL, NULL);
  if (outcome == napi_pending_exception &&
      napi_get_and_clear_last_exception(env, &error) == napi_ok) {
    napi_fatal_exception(env, error);
  }
  napi_close_handle_scope(env, scope);
}

static void on_closed(uv_handle_t *poll) { free(poll->data); }

static void close_watch(void *data) {
  struct watch *watch = data;
  napi_delete_reference(watch->env, watch->callback);
  napi_async_destroy(watch->env, watch->context);
  uv_close((uv_handle_t *)&watch->poll, on_closed);
}

static struct watch *watch_of(napi_env env, napi_value handle) {
  void *watch = NULL;
  napi_unwrap(env, handle, &watch);
  return watch;
}

EXPORTED(js_watch) {
  int32_t fd;
  napi_value callback, handle, name;
  uv_loop_t *loop;
  if (!get_arguments(env, info, "iv", &fd, &callback)) return NULL;
  napi_get_uv_event_loop(env, &loop);
  struct watch *watch = calloc(1, sizeof *watch);
  int error = watch ? uv_poll_init(loop, &watch->poll, fd) : UV_ENOMEM;
  if (error) {
    free(watch);
    napi_throw_error(env, uv_err_name(error), uv_strerror(error));
    return NULL;
  }
  watch->poll.data = watch;
  watch->env = env;
  napi_create_reference(env, callback, 1, &watch->callback);
  napi_create_string_utf8(env, "ttyfs:watch", NAPI_AUTO_LENGTH, &name);
  napi_async_init(env, callback, name, &watch->context);
  // A worker thread may end with the watch still open, and its loop must then be empty.
  napi_add_env_cleanup_hook(env, close_watch, watch);
  uv_poll_start(&watch->poll, UV_READABLE, on_readable);
  napi_create_object(env, &handle);
  napi_wrap(env, handle, watch, NULL, NULL, NULL);
  return handle;
}

EXPORTED(js_keepAlive) {
  napi_value handle;
  int32_t on;
  if (!get_arguments(env, info, "vi", &handle, &on)) return NULL;
  struct watch *watch = watch_of(env, handle);
  if (watch) (on ? uv_ref : uv_unref)((uv_handle_t *)&watch->poll);
  return NULL;
}

EXPORTED(js_unwatch) {
  napi_value handle;
  void *watch;
  if (!get_arguments(env, info, "v", &handle)) return NULL;
  if (napi_remove_wrap(env, handle, &watch) != napi_ok) return NULL;
  napi_remove_env_cleanup_hook(env, close_watch, watch);
  close_watch(watch);
  return NULL;
}
