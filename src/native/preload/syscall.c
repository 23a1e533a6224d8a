// syscall(2), through which Node asks for statx. Allocators call it as they start, when dlsym must
// not be used, so this one enters the kernel by itself.
#include <errno.h>
#include <stdarg.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "preload.h"

#if defined(STATX_TYPE) && defined(__LP64__) && (defined(__x86_64__) || defined(__aarch64__))

#ifdef __x86_64__
static long enter_kernel(long number, const long a[6]) {
  long result;
  register long r10 __asm__("r10") = a[3], r8 __asm__("r8") = a[4], r9 __asm__("r9") = a[5];
  __asm__ volatile("syscall"
                   : "=a"(result)
                   : "0"(number), "D"(a[0]), "S"(a[1]), "d"(a[2]), "r"(r10), "r"(r8), "r"(r9)
                   : "rcx", "r11", "memory");
  return result;
}
#else
static long enter_kernel(long number, const long a[6]) {
  register long x0 __asm__("x0") = a[0], x1 __asm__("x1") = a[1], x2 __asm__("x2") = a[2];
  register long x3 __asm__("x3") = a[3], x4 __asm__("x4") = a[4], x5 __asm__("x5") = a[5];
  register long x8 __asm__("x8") = number;
  __asm__ volatile("svc 0"
                   : "+r"(x0)
                   : "r"(x1), "r"(x2), "r"(x3), "r"(x4), "r"(x5), "r"(x8)
                   : "cc", "memory");
  return x0;
}
#endif

PUBLIC long syscall(long number, ...) {
  long a[6];
  va_list arguments;
  va_start(arguments, number);
  for (int i = 0; i < 6; i++) a[i] = va_arg(arguments, long);
  va_end(arguments);
  long result = enter_kernel(number, a);
  if (result < 0 && result >= -4095) {
    errno = -result;
    return -1;
  }
  if (number != SYS_statx) return result;
  return after_statx(result, a[0], (const char *)a[1], (struct statx *)a[4]);
}

#endif
