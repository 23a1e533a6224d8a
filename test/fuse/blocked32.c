// A 32-bit client. Reads argv[1] once, with an SA_RESTART handler for SIGUSR1, and prints the
// result.
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <unistd.h>

static void on_signal(int number) { (void)!write(1, "handled\n", 8); }

int main(int argc, char **argv) {
  char byte;
  int fd = argc == 2 ? open(argv[1], O_RDWR | O_NOCTTY) : -1;
  sigaction(SIGUSR1, &(struct sigaction){.sa_handler = on_signal, .sa_flags = SA_RESTART}, NULL);
  (void)!write(1, "open\n", 5);
  printf("%zd\n", read(fd, &byte, 1));
}
