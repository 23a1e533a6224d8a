// Reaches into another process. A page of it may never come in, and nothing but the server's death
// would end that wait, so each copy runs on a helper thread. native-notes/memory.md has the method.
#include <errno.h>
#include <fcntl.h>
#include <linux/futex.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#include "addon.h"

#define MAX_HELPERS 64
#define PATIENCE_NS 100000

// Older headers lack these.
#define CLOSE_RANGE_CALL 436
#define UNSHARE_FIRST 2

enum state { FREE, CLAIMED, POSTED, DONE, ABANDONED };
enum job { READ_MEMORY, WRITE_MEMORY, READ_ENVIRONMENT };

static struct helper {
  atomic_int state;
  bool started;
  pthread_t thread;
  int cpu;
  enum job job;
  pid_t pid;
  uintptr_t address;
  // The helper's own, since it may outlast the call.
  struct iovec bytes;
  ssize_t result;
} helpers[MAX_HELPERS];

static void sleep_while(struct helper *helper, int state, const struct timespec *limit) {
  syscall(SYS_futex, &helper->state, FUTEX_WAIT_PRIVATE, state, limit);
}

static void wake(struct helper *helper) {
  syscall(SYS_futex, &helper->state, FUTEX_WAKE_PRIVATE, 2);
}

static bool change_state(struct helper *helper, int from, int to) {
  return atomic_compare_exchange_strong(&helper->state, &from, to);
}

static void set_free(struct helper *helper) {
  free(helper->bytes.iov_base);
  helper->state = FREE;
}

static ssize_t read_environment(pid_t pid, struct iovec into) {
  char path[32];
  snprintf(path, sizeof path, "/proc/%d/environ", pid);
  int fd = open(path, O_RDONLY | O_CLOEXEC);
  if (fd < 0) return -1;
  ssize_t count = read(fd, into.iov_base, into.iov_len);
  close(fd);
  return count;
}

static ssize_t do_job(const struct helper *helper) {
  if (helper->job == READ_ENVIRONMENT) return read_environment(helper->pid, helper->bytes);
  struct iovec remote = {(void *)helper->address, helper->bytes.iov_len};
  return (helper->job == READ_MEMORY ? process_vm_readv : process_vm_writev)(
      helper->pid, &helper->bytes, 1, &remote, 1, 0);
}

static void *help(void *data) {
  struct helper *helper = data;
  prctl(PR_SET_NAME, "ttyfs-memory");
  // A thread that is stuck must not keep /dev/fuse open when the server has died.
  syscall(CLOSE_RANGE_CALL, 0, ~0U, UNSHARE_FIRST);
  for (;;) {
    int state = helper->state;
    if (state == ABANDONED) {
      set_free(helper);
    } else if (state == POSTED) {
      ssize_t count = do_job(helper);
      helper->result = count < 0 ? -errno : count;
      if (change_state(helper, POSTED, DONE)) wake(helper);
    } else {
      sleep_while(helper, state, NULL);
    }
  }
  return NULL;
}

static struct helper *claim_helper(void) {
  for (struct helper *helper = helpers; helper < helpers + MAX_HELPERS; helper++) {
    if (!change_state(helper, FREE, CLAIMED)) continue;
    if (helper->started) return helper;
    helper->cpu = -1;
    helper->started = start_thread(&helper->thread, help, helper) == 0;
    if (helper->started) return helper;
    helper->state = FREE;
    break;
  }
  return NULL;
}

// To hand this processor over costs far less than to wake another.
static void bring_here(struct helper *helper) {
  int cpu = sched_getcpu();
  if (cpu < 0 || cpu == helper->cpu) return;
  cpu_set_t only;
  CPU_ZERO(&only);
  CPU_SET(cpu, &only);
  pthread_setaffinity_np(helper->thread, sizeof only, &only);
  helper->cpu = cpu;
}

// The result, which frees the helper; or NULL if there is none yet.
static napi_value collect(napi_env env, struct helper *helper, struct iovec into) {
  if (helper->state != DONE) return NULL;
  ssize_t result = helper->result;
  if (helper->job != WRITE_MEMORY && result > 0 && (size_t)result <= into.iov_len) {
    memcpy(into.iov_base, helper->bytes.iov_base, result);
  }
  set_free(helper);
  return result < 0 ? failure(env, -result) : syscall_result(env, result);
}

static napi_value start_copy(napi_env env, napi_callback_info info, enum job job) {
  int32_t pid;
  uint64_t address;
  struct iovec bytes;
  if (!get_arguments(env, info, "iub", &pid, &address, &bytes)) return NULL;
  if ((uintptr_t)address != address) return failure(env, EFAULT);
  void *own = malloc(bytes.iov_len);
  struct helper *helper = own ? claim_helper() : NULL;
  if (!helper) {
    free(own);
    return failure(env, EAGAIN);
  }
  if (job == WRITE_MEMORY) memcpy(own, bytes.iov_base, bytes.iov_len);
  helper->job = job;
  helper->pid = pid;
  helper->address = address;
  helper->bytes = (struct iovec){own, bytes.iov_len};
  bring_here(helper);
  helper->state = POSTED;
  wake(helper);
  // That is nearly always enough, and saves setting a timer.
  if (helper->state == POSTED) sched_yield();
  if (helper->state == POSTED) {
    sleep_while(helper, POSTED, &(struct timespec){.tv_nsec = PATIENCE_NS});
  }
  napi_value outcome = collect(env, helper, bytes);
  if (!outcome) napi_create_external(env, helper, NULL, NULL, &outcome);
  return outcome;
}

EXPORTED(js_readMemory) { return start_copy(env, info, READ_MEMORY); }

EXPORTED(js_writeMemory) { return start_copy(env, info, WRITE_MEMORY); }

EXPORTED(js_readEnvironment) { return start_copy(env, info, READ_ENVIRONMENT); }

EXPORTED(js_collectCopy) {
  napi_value copy;
  struct iovec into;
  void *helper;
  if (!get_arguments(env, info, "vb", &copy, &into)) return NULL;
  if (napi_get_value_external(env, copy, &helper) != napi_ok) return failure(env, EINVAL);
  napi_value result = collect(env, helper, into);
  return result ? result : copy;
}

EXPORTED(js_abandonCopy) {
  napi_value copy;
  void *helper;
  if (!get_arguments(env, info, "v", &copy)) return NULL;
  if (napi_get_value_external(env, copy, &helper) != napi_ok) return NULL;
  if (!change_state(helper, POSTED, ABANDONED)) set_free(helper);
  return NULL;
}
