// The system calls that Node lacks, or offers only at the price of an exception for each EAGAIN.
#include <errno.h>
#include <limits.h>
#include <poll.h>
#include <sched.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mount.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/timerfd.h>
#include <unistd.h>
#include <uv.h>

#include "addon.h"

#define NS_PER_SECOND 1000000000

EXPORTED(js_read) {
  int32_t fd, spin_ns;
  struct iovec into;
  if (!get_arguments(env, info, "ibi", &fd, &into, &spin_ns)) return NULL;
  uint64_t end_ns = 0;
  for (;;) {
    ssize_t count = read(fd, into.iov_base, into.iov_len);
    if (count >= 0 || errno != EAGAIN || spin_ns <= 0) return syscall_result(env, count);
    uint64_t now_ns = uv_hrtime();
    if (end_ns == 0) end_ns = now_ns + spin_ns;
    if (now_ns >= end_ns) return failure(env, EAGAIN);
    // The process that is about to make the data may be waiting for this very core.
    sched_yield();
  }
}

EXPORTED(js_write) {
  int32_t fd, length;
  struct iovec from;
  if (!get_arguments(env, info, "ibi", &fd, &from, &length)) return NULL;
  if (length < 0 || (size_t)length > from.iov_len) return failure(env, EINVAL);
  return syscall_result(env, write(fd, from.iov_base, length));
}

EXPORTED(js_hasFailed) {
  struct pollfd target = {0};
  if (!get_arguments(env, info, "i", &target.fd)) return NULL;
  int ready;
  do ready = poll(&target, 1, 0);
  while (ready < 0 && errno == EINTR);
  return syscall_result(env, ready);
}

EXPORTED(js_inputCount) {
  int32_t fd, count;
  if (!get_arguments(env, info, "i", &fd)) return NULL;
  return syscall_result(env, ioctl(fd, FIONREAD, &count) < 0 ? -1 : count);
}

EXPORTED(js_ioctl) {
  int32_t fd, number;
  double request;
  napi_value argument;
  struct iovec bytes;
  if (!get_arguments(env, info, "idv", &fd, &request, &argument)) return NULL;
  if (napi_get_value_int32(env, argument, &number) == napi_ok) {
    return syscall_result(env, ioctl(fd, (uint32_t)request, (long)number));
  }
  if (!get_arguments(env, info, "idb", &fd, &request, &bytes)) return NULL;
  return syscall_result(env, ioctl(fd, (uint32_t)request, bytes.iov_base));
}

EXPORTED(js_mount) {
  char source[PATH_MAX], dir[PATH_MAX], type[PATH_MAX], options[PATH_MAX];
  if (!get_arguments(env, info, "ssss", source, dir, type, options)) return NULL;
  return syscall_result(env, mount(source, dir, type, MS_NOSUID | MS_NODEV, options));
}

EXPORTED(js_detach) {
  char dir[PATH_MAX];
  if (!get_arguments(env, info, "s", dir)) return NULL;
  return syscall_result(env, umount2(dir, MNT_DETACH | UMOUNT_NOFOLLOW));
}

EXPORTED(js_socketPair) {
  struct iovec ends;
  if (!get_arguments(env, info, "b", &ends)) return NULL;
  if (ends.iov_len != 2 * sizeof(int)) return failure(env, EINVAL);
  return syscall_result(env, socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends.iov_base));
}

EXPORTED(js_receiveDescriptor) {
  int32_t socket, fd;
  if (!get_arguments(env, info, "i", &socket)) return NULL;
  char byte;
  struct iovec data = {&byte, 1};
  _Alignas(struct cmsghdr) char control[CMSG_SPACE(sizeof fd)];
  struct msghdr message = {
      .msg_iov = &data, .msg_iovlen = 1, .msg_control = control, .msg_controllen = sizeof control};
  if (recvmsg(socket, &message, MSG_DONTWAIT | MSG_CMSG_CLOEXEC) < 0) return failure(env, errno);
  struct cmsghdr *header = CMSG_FIRSTHDR(&message);
  if (!header || header->cmsg_type != SCM_RIGHTS) return failure(env, EBADMSG);
  memcpy(&fd, CMSG_DATA(header), sizeof fd);
  return syscall_result(env, fd);
}

EXPORTED(js_setPtracer) {
  int32_t pid;
  if (!get_arguments(env, info, "i", &pid)) return NULL;
  return syscall_result(env, prctl(PR_SET_PTRACER, (unsigned long)pid, 0UL, 0UL, 0UL));
}

EXPORTED(js_createTimerfd) {
  (void)info;
  return syscall_result(env, timerfd_create(CLOCK_MONOTONIC, TFD_NONBLOCK | TFD_CLOEXEC));
}

EXPORTED(js_setTimerfd) {
  int32_t fd;
  double after_ns;
  if (!get_arguments(env, info, "id", &fd, &after_ns)) return NULL;
  if (!(after_ns >= 0 && after_ns < (double)INT64_MAX)) return failure(env, EINVAL);
  int64_t ns = after_ns;
  struct itimerspec once = {.it_value = {ns / NS_PER_SECOND, ns % NS_PER_SECOND}};
  return syscall_result(env, timerfd_settime(fd, 0, &once, NULL));
}
