// Gives a thread ERESTARTSYS in place of the EINTR that it is about to get from a FUSE reply.
// native-notes/restart.md explains the method.
#include <errno.h>

#include "addon.h"

#ifdef __x86_64__

#include <signal.h>
#include <stddef.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/ptrace.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/user.h>
#include <sys/wait.h>
#include <unistd.h>

#define ERESTARTSYS 512
#define USER32_CS 0x23

// The calls whose result is the reply itself, each with its 64-bit and its 32-bit number. Any
// other, such as io_uring_enter, may have an EINTR of its own.
static const unsigned RESTARTABLE[][2] = {
    {SYS_read, 3},     {SYS_readv, 145}, {SYS_preadv2, 378},  {SYS_write, 4},
    {SYS_writev, 146}, {SYS_open, 5},    {SYS_pwritev2, 379}, {SYS_creat, 8},
    {SYS_openat, 295}, {SYS_ioctl, 54},  {SYS_sendfile, 187}, {SYS_sendfile, 239},
    {SYS_splice, 313}, {437, 437},  // openat2, which older headers lack
};

struct job {
  pid_t tid;
  int socket;
};

static bool was_interrupted(const struct user_regs_struct *regs) {
  if ((int)regs->rax != -EINTR) return false;
  for (size_t i = 0; i < sizeof RESTARTABLE / sizeof *RESTARTABLE; i++) {
    if (regs->orig_rax == RESTARTABLE[i][regs->cs == USER32_CS]) return true;
  }
  return false;
}

static void change_result_at_stop(pid_t tid) {
  siginfo_t stop;
  struct user_regs_struct regs;
  // WNOWAIT leaves the stop as it is, so its signal survives even if the server is killed now.
  int options = WSTOPPED | WEXITED | WNOWAIT | __WALL | __WNOTHREAD;
  if (waitid(P_PID, tid, &stop, options) < 0 || stop.si_code != CLD_TRAPPED) return;
  if (ptrace(PTRACE_GETREGS, tid, NULL, &regs) == 0 && was_interrupted(&regs)) {
    ptrace(PTRACE_POKEUSER, tid, offsetof(struct user, regs.rax), (long)-ERESTARTSYS);
  }
  bool took_signal = stop.si_status >> 8 != PTRACE_EVENT_STOP;
  ptrace(PTRACE_DETACH, tid, NULL, took_signal ? (long)stop.si_status : 0L);
}

// The end of this thread lets go of a caller that died, or was in any other way not detached.
static void *trace_caller(void *data) {
  struct job job = *(struct job *)data;
  free(data);
  prctl(PR_SET_NAME, "ttyfs-restart");
  bool seized = ptrace(PTRACE_SEIZE, job.tid, NULL, NULL) == 0;
  if (seized) ptrace(PTRACE_INTERRUPT, job.tid, NULL, NULL);
  // A process that the server is spawning may hold a copy, so to close is not enough.
  shutdown(job.socket, SHUT_WR);
  close(job.socket);
  if (seized) change_result_at_stop(job.tid);
  return NULL;
}

// libuv waits for the server's children, and would take the stop of one for its exit.
static bool is_child(pid_t tid) {
  siginfo_t unused;
  return waitid(P_PID, tid, &unused, WEXITED | WNOHANG | WNOWAIT) == 0;
}

// Returns an error number, or 0.
static int start_tracer(pid_t tid, int socket) {
  if (is_child(tid)) return EPERM;
  struct job *job = malloc(sizeof *job);
  if (!job) return ENOMEM;
  *job = (struct job){tid, socket};
  pthread_t thread;
  int error = start_thread(&thread, trace_caller, job);
  if (error) free(job);
  return error;
}

#else

// arm64, for one, has decided against a restart by the time that a tracer sees the thread.
static int start_tracer(pid_t tid, int socket) {
  (void)tid;
  (void)socket;
  return ENOSYS;
}

#endif

EXPORTED(js_restartCall) {
  int32_t tid, socket;
  if (!get_arguments(env, info, "ii", &tid, &socket)) return NULL;
  errno = start_tracer(tid, socket);
  return syscall_result(env, errno ? -1 : 0);
}
