// Lists the ports as libserialport finds them, and sends a word round the plug on the one named.
#include <libserialport.h>
#include <stdio.h>

int main(int argc, char **argv) {
  struct sp_port **ports, *port;
  char word[6] = "";
  if (argc != 2 || sp_list_ports(&ports) != SP_OK) return 2;
  for (int i = 0; ports[i]; i++) puts(sp_get_port_name(ports[i]));
  if (sp_get_port_by_name(argv[1], &port) != SP_OK) return 3;
  if (sp_open(port, SP_MODE_READ_WRITE) != SP_OK || sp_set_baudrate(port, 57600) != SP_OK) return 4;
  if (sp_blocking_write(port, "round", 5, 0) != 5 || sp_blocking_read(port, word, 5, 0) != 5)
    return 5;
  puts(word);
  return sp_close(port);
}
