// Prints what libserialport knows of each port.
#include <libserialport.h>
#include <stdio.h>

int main(void) {
  struct sp_port **ports;
  if (sp_list_ports(&ports) != SP_OK) return 2;
  for (int i = 0, vendor, product; ports[i]; i++) {
    printf("%s", sp_get_port_name(ports[i]));
    if (sp_get_port_usb_vid_pid(ports[i], &vendor, &product) == SP_OK)
      printf(" %04x:%04x %s", vendor, product, sp_get_port_usb_serial(ports[i]));
    puts("");
  }
}
