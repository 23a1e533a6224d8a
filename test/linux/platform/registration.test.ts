import { describe, expect, test } from 'vitest';
import * as T from '../../../src/abi/termios.js';
import { serial_pxa_exit, serial_pxa_init } from '../../../src/linux/drivers/pxa/pxa.js';
import { PxaUart } from '../../../src/hardware/pxa-uart/pxa-uart.js';
import { IrqLine } from '../../../src/linux/kernel/irq.js';
import { SteppedRuntime } from '../../../src/linux/kernel/stepped.js';
import { PlatformBus } from '../../../src/linux/platform/bus.js';
import {
  uart_line_state,
  uart_ops,
  uart_register_driver,
} from '../../../src/linux/serial/serial_core.js';
import * as D from '../../../src/linux/tty/tty_driver.js';
import { tty_fops } from '../../../src/linux/tty/tty_io.js';
import { TtyPort } from '../../../src/linux/tty/tty_port.js';
import { tty_std_termios } from '../../../src/linux/tty/tty_termios.js';
import { recordingLog } from '../../support/bench.js';

function machine() {
  const log = recordingLog();
  const { kernel } = new SteppedRuntime(log);
  const nodes = () => kernel.chrdevs.list().map(({ name }) => name);

  function device(id, overrides = {}, resources = {}) {
    const uart = new PxaUart({ clock: kernel.lineClock, clockHz: 14_745_600, irq() {} });
    return {
      name: 'pxa2xx-uart',
      id,
      resources: {
        mem: { start: 0x40100000, ioremap: () => uart },
        irq: new IrqLine(kernel, 22),
        clk: { rateHz: 14_745_600, prepare_count: 0, enable_count: 0 },
        ...resources,
      },
      ...overrides,
    };
  }
  return { log, kernel, nodes, device, bus: new PlatformBus(log) };
}

describe('the tables', () => {
  test('tty_fops has every member', () => {
    const names = 'llseek read write poll unlocked_ioctl compat_ioctl open release fasync';
    expect(Object.keys(tty_fops)).toEqual(names.split(' '));
    expect(tty_fops.llseek.name).toBe('no_llseek');
  });

  test('uart_ops has every member, and no read', () => {
    const names = `open close write write_in_place put_char flush_chars write_room chars_in_buffer flush_buffer
      sync ioctl throttle unthrottle send_xchar set_termios set_ldisc stop start hangup break_ctl
      wait_until_sent proc_show tiocmget tiocmset get_icount poll_init poll_get_char poll_put_char`;
    expect(Object.keys(uart_ops)).toEqual(names.split(/\s+/));
  });
});

describe('the PXA driver', () => {
  test('registers lines, but no node', () => {
    const { kernel, bus, nodes } = machine();
    const { uart_driver } = serial_pxa_init(kernel, bus);
    const { tty_driver } = uart_driver;
    expect(nodes()).toEqual([]);
    expect(tty_driver.ops).toBe(uart_ops);
    expect(tty_driver.flags).toBe(D.TTY_DRIVER_REAL_RAW | D.TTY_DRIVER_DYNAMIC_DEV);
    expect(tty_driver.init_termios).toMatchObject({
      c_iflag: 0x500,
      c_oflag: 0x5,
      c_cflag: T.B9600 | T.CS8 | T.CREAD | T.HUPCL | T.CLOCAL,
      c_lflag: 0x8a3b,
    });
    expect(uart_line_state(uart_driver, 255).port).toMatchObject({
      close_delay: 50,
      closing_wait: 3000,
    });
  });

  test('binds devices from before and after it, one node each', () => {
    const { kernel, bus, nodes, device, log } = machine();
    bus.platform_device_register(device(0));
    expect(nodes()).toEqual([]);
    serial_pxa_init(kernel, bus);
    expect(nodes()).toEqual(['ttyS0']);
    bus.platform_device_register(device(2));
    expect(nodes()).toEqual(['ttyS0', 'ttyS2']);
    expect(kernel.chrdevs.find('ttyS2')).toMatchObject({ major: 4, minor: 66, ops: tty_fops });
    expect(log.lines[0]).toBe(
      'pxa2xx-uart.0: ttyS0 at MMIO 0x40100000 (irq = 22, base_baud = 921600) is a UART1',
    );
  });

  test.each([
    ['mrvl,pxa-uart', ['ttyS5']],
    ['mrvl,mmp-uart', ['ttyS5']],
    ['ns16550a', []],
  ])('a device compatible with %s gives %j', (compatible, expected) => {
    const { kernel, bus, nodes, device } = machine();
    serial_pxa_init(kernel, bus);
    const of_node = { compatible: [compatible], aliases: { serial: 5 } };
    bus.platform_device_register(device(0, { name: 'serial', of_node }));
    expect(nodes()).toEqual(expected);
  });

  test('exit undoes everything, and it can be loaded again', () => {
    const { kernel, bus, nodes, device } = machine();
    const uart = device(1);
    bus.platform_device_register(uart);
    serial_pxa_exit(serial_pxa_init(kernel, bus), bus);
    expect([nodes(), D.tty_drivers(kernel).size, bus.drivers.size]).toEqual([[], 0, 0]);
    expect(uart.resources.clk).toMatchObject({ prepare_count: 0, enable_count: 0 });
    serial_pxa_init(kernel, bus);
    expect(nodes()).toEqual(['ttyS1']);
  });

  test('gives its device numbers back if the platform driver cannot register', () => {
    const { kernel, bus } = machine();
    const impostor = { name: 'pxa2xx-uart', of_match_table: [] };
    bus.platform_driver_register(impostor);
    expect(() => serial_pxa_init(kernel, bus)).toThrow('EBUSY');
    expect(D.tty_drivers(kernel).size).toBe(0);
    bus.platform_driver_unregister(impostor);
    expect(serial_pxa_init(kernel, bus).uart_driver.major).toBe(4);
  });

  test('registers no platform driver if its device numbers are taken', () => {
    const { kernel, bus } = machine();
    uart_register_driver(kernel, { driver_name: 'x', dev_name: 'x', major: 4, minor: 70, nr: 1 });
    expect(() => serial_pxa_init(kernel, bus)).toThrow('EBUSY');
    expect([bus.drivers.size, D.tty_drivers(kernel).size]).toEqual([0, 1]);
  });

  const tree = (aliases) => ({ of_node: { compatible: ['mrvl,pxa-uart'], aliases } });
  test.each([
    ['no memory', 'ENODEV', {}, { mem: undefined }],
    ['no interrupt', 'ENODEV', {}, { irq: undefined }],
    ['no clock', 'ENOENT', {}, { clk: undefined }],
    ['no alias', 'ENODEV', tree({}), {}],
    ['unmappable registers', 'ENOMEM', {}, { mem: { start: 0, ioremap: () => undefined } }],
    ['a line past the last', 'EINVAL', { id: 256 }, {}],
    ['a line that is taken', 'EINVAL', tree({ serial: 0 }), {}],
  ])('a probe with %s fails with %s, and unwinds', (_, code, overrides, resources) => {
    const { kernel, bus, nodes, device, log } = machine();
    serial_pxa_init(kernel, bus);
    bus.platform_device_register(device(0));
    const bad = device(1, overrides, resources);
    bus.platform_device_register(bad);
    expect(log.lines.at(-1)).toContain(`failed with ${code}`);
    expect([nodes(), bad.driver]).toEqual([['ttyS0'], undefined]);
    expect(bad.resources.clk?.prepare_count ?? 0).toBe(0);
  });

  test('a probe whose node cannot be made frees its line', () => {
    const { kernel, bus, device } = machine();
    const { state } = serial_pxa_init(kernel, bus).uart_driver;
    const squatter = { name: 'ttyS0', major: 9, minor: 0 };
    kernel.chrdevs.cdev_add(squatter);
    bus.platform_device_register(device(0));
    expect(state[0].uart_port).toBeUndefined();
    kernel.chrdevs.cdev_del(squatter);
    bus.driver_bind('pxa2xx-uart', 'pxa2xx-uart.0');
    expect(kernel.chrdevs.find('ttyS0').major).toBe(4);
  });

  test('bind and unbind refuse what makes no sense', () => {
    const { kernel, bus, device, nodes } = machine();
    serial_pxa_init(kernel, bus);
    bus.platform_device_register(device(0));
    expect(() => bus.platform_device_register(device(0))).toThrow('EEXIST');
    expect(() => bus.driver_bind('pxa2xx-uart', 'pxa2xx-uart.0')).toThrow('EBUSY');
    expect(() => bus.driver_bind('pxa2xx-uart', 'pxa2xx-uart.9')).toThrow('ENODEV');
    bus.driver_unbind('pxa2xx-uart', 'pxa2xx-uart.0');
    expect(nodes()).toEqual([]);
    expect(() => bus.driver_unbind('pxa2xx-uart', 'pxa2xx-uart.0')).toThrow('ENODEV');
  });
});

describe('tty_register_driver', () => {
  function driverWith(kernel, spec, ports = 2) {
    const driver = D.tty_alloc_driver(kernel, {
      ...{ driver_name: 'test', name: 'ttyT', major: 200, minor_start: 0, num: 2, type: 'serial' },
      ...{ flags: 0, init_termios: tty_std_termios(), ops: uart_ops, ...spec },
    });
    for (let i = 0; i < ports; i++) driver.ports[i] = new TtyPort(kernel, {});
    return driver;
  }

  test.each([
    ['no flag', 0, ['ttyT0', 'ttyT1'], 2],
    ['DYNAMIC_DEV', D.TTY_DRIVER_DYNAMIC_DEV, [], 0],
    ['DYNAMIC_ALLOC', D.TTY_DRIVER_DYNAMIC_ALLOC, ['ttyT0', 'ttyT1'], 2],
    ['both', D.TTY_DRIVER_DYNAMIC_ALLOC | D.TTY_DRIVER_DYNAMIC_DEV, ['ttyT0', 'ttyT1'], 0],
  ])('with %s', (_, flags, expected, devices) => {
    const { kernel, nodes } = machine();
    const driver = driverWith(kernel, { flags });
    D.tty_register_driver(driver);
    expect([nodes(), driver.devices.filter(Boolean).length]).toEqual([expected, devices]);
    D.tty_unregister_driver(driver);
    expect(nodes()).toEqual([]);
  });

  test('allocates a free major for 0', () => {
    const { kernel } = machine();
    const drivers = ['ttyA', 'ttyB'].map((name) => driverWith(kernel, { name, major: 0 }));
    drivers.forEach(D.tty_register_driver);
    expect(drivers.map(({ major }) => major)).toEqual([254, 253]);
  });

  test.each([0, D.TTY_DRIVER_DYNAMIC_ALLOC])('unwinds a failure halfway, flags %i', (flags) => {
    const { kernel, nodes } = machine();
    expect(() => D.tty_register_driver(driverWith(kernel, { flags }, 1))).toThrow('ENODEV');
    expect([nodes(), D.tty_drivers(kernel).size]).toEqual([[], 0]);
    D.tty_register_driver(driverWith(kernel, { flags }));
    expect(nodes()).toHaveLength(2);
  });
});
