import createDebug from 'debug';
import { format } from 'node:util';
import { beforeEach, expect, test } from 'vitest';

// The layers look at DEBUG once, when they are loaded.
const lines = [];
createDebug.enable('ttyfs:*');
createDebug.formatArgs = function (args) {
  args[0] = `${this.namespace} ${args[0]}`;
};
createDebug.log = (...args) => lines.push(format(...args));
const { createBench, openPair } = await import('../support/bench.js');

function forget() {
  lines.length = 0;
}

function expectRoute(route) {
  const names = route.split(/\s+/);
  const entered = lines.map((line) => line.split(' ')[1]).filter((name) => names.includes(name));
  expect(entered.slice(0, names.length)).toEqual(names);
}

beforeEach(forget);

test('boot and probe', async () => {
  await createBench({ ports: 1 });
  expectRoute(`serial_pxa_init uart_register_driver tty_register_driver platform_driver_register
    serial_pxa_probe uart_add_one_port tty_port_register_device_attr tty_register_device_attr
    tty_cdev_add`);
});

test('open, poll, release and remove', async () => {
  const { open, board } = await createBench();
  forget();
  const a = open('ttyS0');
  a.poll();
  a.close();
  board.remove('ttyS0');
  expectRoute(`tty_open uart_open serial_pxa_startup tty_poll n_tty_poll
    tty_release uart_close serial_pxa_stop_rx serial_pxa_shutdown
    serial_pxa_remove uart_remove_one_port tty_unregister_device`);
});

test.each([1, 'max'])('write, and the way up to read, at speed %s', async (speed) => {
  const { a, b, settle } = await openPair({ speed });
  forget();
  a.write('x');
  expectRoute('tty_write do_tty_write n_tty_write uart_write uart_start serial_pxa_start_tx');
  forget();
  settle();
  b.read();
  lines.splice(0, Infinity, ...lines.filter((line) => line.includes('ttyS1')));
  expectRoute('serial_pxa_irq tty_flip_buffer_push flush_to_ldisc tty_read n_tty_read');
});

test('register accesses have a namespace of their own', async () => {
  const { a, settle } = await openPair();
  a.write('A');
  settle();
  expect(lines).toContain('ttyfs:registers ttyS0 DLL <- 0x60');
  expect(lines).toContain('ttyfs:registers ttyS0 THR <- 0x41');
  expect(lines).toContain('ttyfs:registers ttyS1 RBR -> 0x41');
});
