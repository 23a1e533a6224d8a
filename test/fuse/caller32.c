// A 32-bit client without large-file support. Prints what the ioctls on argv[1] tell it.
#include <errno.h>
#include <fcntl.h>
#include <linux/serial.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <termios.h>

int main(int argc, char **argv) {
  int fd = argc == 2 ? open(argv[1], O_RDWR | O_NOCTTY) : -1, waiting;
  struct termios settings;
  struct {
    struct serial_struct info;
    char after[16];
  } serial;
  memset(&serial, '.', sizeof serial);
  if (fd < 0 || ioctl(fd, FIONREAD, &waiting) || tcgetattr(fd, &settings) ||
      cfsetspeed(&settings, B19200) || tcsetattr(fd, TCSANOW, &settings) ||
      ioctl(fd, TIOCGSERIAL, &serial) || ioctl(fd, TIOCSSERIAL, &serial)) {
    perror("caller32");
    return 1;
  }
  ioctl(fd, TIOCMGET, 8);
  printf("%d waiting, line %d, base %d, %.16s, %s\n", waiting, serial.info.line,
         serial.info.baud_base, serial.after, strerror(errno));
}
