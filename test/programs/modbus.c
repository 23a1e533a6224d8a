/*
 * Modbus RTU at 19200 8E1, through libmodbus.
 *
 *     modbus slave PORT ID        serves registers that start as 100 * ID + address
 *     modbus master PORT ID...    writes one register of each slave, and prints three
 */
#include <errno.h>
#include <modbus/modbus.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { REGISTERS = 3, PATIENCE_S = 20 };

static void check(int result, const char *what) {
  if (result >= 0) return;
  fprintf(stderr, "%s: %s\n", what, modbus_strerror(errno));
  exit(1);
}

static void serve(modbus_t *line, int id) {
  modbus_mapping_t *map = modbus_mapping_new(0, 0, REGISTERS, 0);
  for (int i = 0; i < REGISTERS; i++) map->tab_registers[i] = 100 * id + i;
  check(modbus_set_slave(line, id), "set_slave");
  puts("listening");
  for (;;) {
    uint8_t request[MODBUS_RTU_MAX_ADU_LENGTH];
    int length = modbus_receive(line, request);
    check(length, "receive");
    if (length > 0) check(modbus_reply(line, request, length, map), "reply");
  }
}

static void poll_slave(modbus_t *line, int id) {
  uint16_t values[REGISTERS];
  check(modbus_set_slave(line, id), "set_slave");
  check(modbus_write_register(line, 1, 0xff00 + id), "write_register");
  check(modbus_read_registers(line, 0, REGISTERS, values), "read_registers");
  printf("%d: %d %#x %d\n", id, values[0], values[1], values[2]);
}

int main(int argc, char **argv) {
  setlinebuf(stdout);
  modbus_t *line = modbus_new_rtu(argv[2], 19200, 'E', 8, 1);
  check(modbus_connect(line), "connect");
  modbus_set_response_timeout(line, PATIENCE_S, 0);
  modbus_set_byte_timeout(line, PATIENCE_S, 0);
  if (strcmp(argv[1], "slave") == 0) serve(line, atoi(argv[3]));
  for (int i = 3; i < argc; i++) poll_slave(line, atoi(argv[i]));
  modbus_close(line);
  return 0;
}
