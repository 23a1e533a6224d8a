// Stands between `ttyfs run` and its command, for what Node cannot do: it makes the namespace of
// --dev, sees the command stop, adopts its orphans, and outlives a killed server.
//
// Usage: launcher FD [--dev] -- COMMAND...    with the mount in TTYFS_DIR
// The server's orders come on FD as single bytes: a signal's number, or UPDATE. Reports go out as
// lines on FD + 1, where the last one is not lost to the error of an order that comes too late.
#include "launcher.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/signalfd.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#define UPDATE 0
// For a command whose server has died, between SIGHUP and SIGKILL.
#define GRACE_MS 2000
// How long the server may take to pass on a signal that it got together with this process.
#define ECHO_SECONDS 5

static int orders, reports, signals;
static pid_t command;
// The signals that came here, and that the server has yet to pass on.
static struct {
  int count;
  time_t when;
} witnessed[NSIG];
static bool keyboard_interrupt;

void fail(const char *step) {
  dprintf(reports, "failed %d %s\n", errno, step);
  _exit(1);
}

static time_t now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec;
}

static _Noreturn void become(char **argv, const sigset_t *mask) {
  // The preload library does this too, but a static program has none.
  const char *server = getenv("TTYFS_PTRACER");
  if (server) prctl(PR_SET_PTRACER, strtoul(server, NULL, 10), 0UL, 0UL, 0UL);
  sigprocmask(SIG_SETMASK, mask, NULL);
  execvp(argv[0], argv);
  fail("exec");
}

// Exits when the command has, with the status that a shell would give.
static void reap(void) {
  int status;
  for (pid_t pid; (pid = waitpid(-1, &status, WNOHANG | WUNTRACED | WCONTINUED)) > 0;) {
    if (pid != command) continue;
    if (WIFEXITED(status)) _exit(WEXITSTATUS(status));
    if (WIFSIGNALED(status)) {
      if (WTERMSIG(status) == SIGINT && keyboard_interrupt) dprintf(reports, "interrupted\n");
      _exit(128 + WTERMSIG(status));
    }
    dprintf(reports, WIFSTOPPED(status) ? "stopped\n" : "continued\n");
  }
}

static int *echoes_due(int signal) {
  if (now() - witnessed[signal].when > ECHO_SECONDS) witnessed[signal].count = 0;
  return &witnessed[signal].count;
}

static void take_signals(void) {
  struct signalfd_siginfo info;
  while (read(signals, &info, sizeof info) == sizeof info) {
    ++*echoes_due(info.ssi_signo);
    witnessed[info.ssi_signo].when = now();
    keyboard_interrupt |= info.ssi_signo == SIGINT && info.ssi_code == SI_KERNEL;
  }
  reap();
}

// A signal that came here as well was sent to the whole group, as Ctrl-C is: the command has it.
static void pass_on(int signal) {
  int *due = echoes_due(signal);
  bool to_group = *due > 0;
  if (to_group) --*due;
  if (!to_group || getpgid(command) != getpgrp()) kill(command, signal);
}

// The ports are gone, so the command is hung up like a program whose terminal is.
static _Noreturn void outlive_server(void) {
  kill(command, SIGHUP);
  kill(command, SIGCONT);
  while (poll(&(struct pollfd){signals, POLLIN, 0}, 1, GRACE_MS) > 0) take_signals();
  kill(command, SIGKILL);
  _exit(1);
}

static _Noreturn void supervise(bool dev) {
  struct pollfd sources[] = {{signals, POLLIN, 0}, {orders, POLLIN, 0}};
  for (;;) {
    if (poll(sources, 2, -1) < 0) continue;
    take_signals();
    if (!sources[1].revents) continue;
    unsigned char order;
    if (read(orders, &order, 1) != 1) outlive_server();
    if (order != UPDATE) {
      if (order < NSIG) pass_on(order);
    } else if (dev) {
      update_dev_view();
      dprintf(reports, "updated\n");
    }
  }
}

int main(int argc, char **argv) {
  bool dev = argc > 2 && strcmp(argv[2], "--dev") == 0;
  int first = dev ? 4 : 3;
  const char *dir = getenv("TTYFS_DIR");
  if (argc <= first || !dir) {
    fputs("This is a part of 'ttyfs run'.\n", stderr);
    return 2;
  }
  orders = atoi(argv[1]);
  reports = orders + 1;
  fcntl(orders, F_SETFD, FD_CLOEXEC);
  fcntl(reports, F_SETFD, FD_CLOEXEC);

  sigset_t all, mask;
  sigfillset(&all);
  sigprocmask(SIG_SETMASK, &all, &mask);
  if (dev) enter_dev_view(dir);
  // A daemon stays the server's descendant, and so within its reach under Yama.
  prctl(PR_SET_CHILD_SUBREAPER, 1UL, 0UL, 0UL, 0UL);
  signals = signalfd(-1, &all, SFD_NONBLOCK | SFD_CLOEXEC);
  if (signals < 0) fail("signalfd");
  // The command has not had what came before it, so the server's copy must be passed on.
  for (struct signalfd_siginfo early; read(signals, &early, sizeof early) > 0;) continue;
  command = fork();
  if (command < 0) fail("fork");
  if (command == 0) become(argv + first, &mask);
  supervise(dev);
}
