// The benchmark's client. It treats a ttyfs node and a socat pty alike, checks every byte, and
// prints what it has measured. It is C so that its own time is small beside what it measures.
//
//   client stream BYTES CALL_BYTES A B     seconds for BYTES from A to B, between two processes
//   client trip BYTES ROUNDS A B           median and 99th percentile of BYTES there and back
//   client duplex BYTES CALL_BYTES PORT... seconds until every port has sent and received BYTES
#include <fcntl.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

enum { PERIOD = 251, MAX_CALL = 65536, THREAD_STACK = 256 * 1024, TIME_LIMIT_SECONDS = 120 };

// The stream's byte at offset N is N % PERIOD.
static unsigned char pattern[PERIOD + MAX_CALL];
static size_t total, call_bytes;

static void fail(const char *what) {
  perror(what);
  exit(1);
}

static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec + time.tv_nsec / 1e9;
}

static long open_port(const char *path) {
  int fd = open(path, O_RDWR | O_NOCTTY);
  if (fd < 0) fail(path);
  return fd;
}

static size_t next_call(size_t done) {
  return total - done < call_bytes ? total - done : call_bytes;
}

static void *send_all(void *fd) {
  for (size_t done = 0; done < total;) {
    ssize_t count = write((long)fd, pattern + done % PERIOD, next_call(done));
    if (count <= 0) fail("write");
    done += count;
  }
  return NULL;
}

static void *receive_all(void *fd) {
  unsigned char bytes[MAX_CALL];
  for (size_t done = 0; done < total;) {
    ssize_t count = read((long)fd, bytes, next_call(done));
    if (count <= 0) fail("read");
    if (memcmp(bytes, pattern + done % PERIOD, count) != 0) {
      fprintf(stderr, "wrong bytes after %zu\n", done);
      exit(1);
    }
    done += count;
  }
  return NULL;
}

static int is_child(void) {
  pid_t pid = fork();
  if (pid < 0) fail("fork");
  if (pid == 0) alarm(TIME_LIMIT_SECONDS);
  return pid == 0;
}

static void wait_for_child(void) {
  int status;
  if (wait(&status) < 0 || status != 0) exit(1);
}

static double stream(void *from, void *to) {
  double start = now();
  if (is_child()) send_all(from), exit(0);
  receive_all(to);
  double seconds = now() - start;
  wait_for_child();
  return seconds;
}

static int ascending(const void *a, const void *b) {
  return (*(double *)a > *(double *)b) - (*(double *)a < *(double *)b);
}

static void trip(size_t rounds, void *near, void *far) {
  if (is_child()) {
    for (size_t i = 0; i < rounds; i++) receive_all(far), send_all(far);
    exit(0);
  }
  double *times = malloc(rounds * sizeof *times);
  for (size_t i = 0; i < rounds; i++) {
    double start = now();
    send_all(near), receive_all(near);
    times[i] = now() - start;
  }
  wait_for_child();
  qsort(times, rounds, sizeof *times, ascending);
  printf("%.9f %.9f\n", times[rounds / 2], times[rounds * 99 / 100]);
}

// A blocked reader and a blocked writer for each port.
static double duplex(int ports, void **fds) {
  pthread_t threads[2 * ports];
  pthread_attr_t small;
  pthread_attr_init(&small);
  pthread_attr_setstacksize(&small, THREAD_STACK);
  for (int i = 0; i < ports; i++)
    if (pthread_create(&threads[i], &small, receive_all, fds[i])) fail("thread");
  double start = now();
  for (int i = 0; i < ports; i++)
    if (pthread_create(&threads[ports + i], &small, send_all, fds[i])) fail("thread");
  for (int i = 0; i < 2 * ports; i++) pthread_join(threads[i], NULL);
  return now() - start;
}

int main(int argc, char **argv) {
  if (argc < 6) return fprintf(stderr, "see the top of client.c for its arguments\n"), 2;
  alarm(TIME_LIMIT_SECONDS);
  for (size_t i = 0; i < sizeof pattern; i++) pattern[i] = i % PERIOD;
  total = strtoul(argv[2], NULL, 10);
  size_t second = strtoul(argv[3], NULL, 10);
  int is_trip = strcmp(argv[1], "trip") == 0;
  call_bytes = is_trip || second > MAX_CALL ? MAX_CALL : second;

  int ports = argc - 4;
  void *fds[ports];
  for (int i = 0; i < ports; i++) fds[i] = (void *)open_port(argv[4 + i]);
  if (is_trip)
    trip(second, fds[0], fds[1]);
  else if (strcmp(argv[1], "stream") == 0)
    printf("%.9f\n", stream(fds[0], fds[1]));
  else
    printf("%.9f\n", duplex(ports, fds));
  return 0;
}
