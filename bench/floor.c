// The least that a FUSE server must do for the benchmark's client: what is written to one of the
// files `a` and `b` is read from the other. It has no terminal, no line and no clock, and never
// sleeps while it has work, so its figures are the kernel's share of ttyfs's.
//
// Descriptor 3 is /dev/fuse, mounted already. Each file takes one reader and one writer at a time.
#include <errno.h>
#include <fcntl.h>
#include <linux/fuse.h>
#include <poll.h>
#include <sched.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/uio.h>
#include <unistd.h>

enum { DEVICE = 3, FIRST_FILE = 2, MAX_CALL = 65536, SPINS = 300, CACHE_SECONDS = 3600 };

// What waits to be read from one file.
static struct queue {
  char bytes[2 * MAX_CALL];
  size_t length;
  // The calls that are blocked, or 0.
  uint64_t reader, writer;
  size_t wanted;
  struct fuse_write_out written;
} queues[2];

static void reply(uint64_t unique, int error, const void *results, size_t length) {
  struct fuse_out_header header = {sizeof header + length, -error, unique};
  struct iovec parts[] = {{&header, sizeof header}, {(void *)results, length}};
  if (writev(DEVICE, parts, 2) < 0 && errno != ENOENT) exit(1);
}

// Answers a blocked reader from `bytes`, and returns how many it took.
static size_t feed_reader(struct queue *queue, const char *bytes, size_t length) {
  if (!queue->reader || length == 0) return 0;
  size_t count = length < queue->wanted ? length : queue->wanted;
  reply(queue->reader, 0, bytes, count);
  queue->reader = 0;
  return count;
}

static void move(struct queue *queue) {
  size_t count = feed_reader(queue, queue->bytes, queue->length);
  if (count > 0) memmove(queue->bytes, queue->bytes + count, queue->length -= count);
  if (!queue->writer || queue->length > MAX_CALL) return;
  reply(queue->writer, 0, &queue->written, sizeof queue->written);
  queue->writer = 0;
}

static void take_write(struct queue *queue, uint64_t unique, const struct fuse_write_in *in) {
  const char *bytes = (const char *)(in + 1);
  size_t passed = feed_reader(queue, bytes, in->size);
  memcpy(queue->bytes + queue->length, bytes + passed, in->size - passed);
  queue->length += in->size - passed;
  queue->writer = unique;
  queue->written.size = in->size;
  move(queue);
}

static struct fuse_attr attributes(uint64_t node) {
  mode_t mode = node == FUSE_ROOT_ID ? S_IFDIR | 0700 : S_IFREG | 0600;
  return (struct fuse_attr){.ino = node, .mode = mode, .nlink = 1, .uid = getuid()};
}

static void serve(const struct fuse_in_header *in) {
  const void *arguments = in + 1;
  if (in->opcode == FUSE_READ) {
    struct queue *own = &queues[in->nodeid - FIRST_FILE];
    own->reader = in->unique;
    own->wanted = ((const struct fuse_read_in *)arguments)->size;
    move(own);
  } else if (in->opcode == FUSE_WRITE) {
    take_write(&queues[(in->nodeid - FIRST_FILE) ^ 1], in->unique, arguments);
  } else if (in->opcode == FUSE_INIT) {
    struct fuse_init_out out = {
        .major = 7, .minor = 31, .flags = FUSE_BIG_WRITES, .max_write = MAX_CALL};
    reply(in->unique, 0, &out, sizeof out);
  } else if (in->opcode == FUSE_LOOKUP) {
    uint64_t node = FIRST_FILE + (strcmp(arguments, "a") != 0);
    struct fuse_entry_out out = {
        .nodeid = node, .attr_valid = CACHE_SECONDS, .attr = attributes(node)};
    reply(in->unique, 0, &out, sizeof out);
  } else if (in->opcode == FUSE_GETATTR) {
    struct fuse_attr_out out = {.attr_valid = CACHE_SECONDS, .attr = attributes(in->nodeid)};
    reply(in->unique, 0, &out, sizeof out);
  } else if (in->opcode == FUSE_OPEN) {
    struct fuse_open_out out = {.open_flags = FOPEN_DIRECT_IO | FOPEN_STREAM};
    reply(in->unique, 0, &out, sizeof out);
  } else if (in->opcode != FUSE_FORGET && in->opcode != FUSE_BATCH_FORGET) {
    reply(in->unique, ENOSYS, NULL, 0);
  }
}

int main(void) {
  static _Alignas(struct fuse_in_header) char request[2 * MAX_CALL];
  fcntl(DEVICE, F_SETFL, O_NONBLOCK);
  for (int spins = 0;;) {
    if (read(DEVICE, request, sizeof request) > 0) {
      serve((struct fuse_in_header *)request);
      spins = 0;
    } else if (errno != EAGAIN) {
      return errno != ENODEV;
    } else if (spins++ < SPINS) {
      sched_yield();
    } else {
      poll(&(struct pollfd){DEVICE, POLLIN, 0}, 1, -1);
    }
  }
}
