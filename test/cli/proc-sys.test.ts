import { readdirSync, readFileSync, realpathSync, writeFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { bash, mount, output } from '../support/mount.js';

const DRIVER = 'sys/bus/platform/drivers/pxa2xx-uart';

describe.each(['direct', 'fuse-native'])('with %s', (transport) => {
  const options = ['--raw', '--transport', transport];

  test("proc/ has Linux's formats", async () => {
    const board = await mount(options);
    const script = `
      exec 3< tty/ttyS1 4> tty/ttyS0
      echo hello >&4; read -r <&3
      cd tty/proc/tty; stat -c %a driver; cat drivers 'driver/PXA serial'`;
    expect((await output(board.sh(script))).split('\n')).toEqual([
      '500',
      'PXA serial           /dev/ttyS       4 64-319 serial',
      'serinfo:1.0 driver revision:',
      '0: uart:UART1 mmio:0x40100000 irq:22 tx:6 rx:0 RTS|CTS|DTR|DSR|CD',
      '1: uart:UART2 mmio:0x40200000 irq:21 tx:0 rx:6 RTS|CTS|DTR|DSR|CD',
      '2: uart:UART3 mmio:0x40700000 irq:20 tx:0 rx:0',
      '3: uart:UART4 mmio:0x41600000 irq:7 tx:0 rx:0',
      '',
    ]);
  });

  test('unbind removes a port and hangs up its reader, and bind brings it back', async () => {
    const board = await mount(options);
    const cat = board.start(bash('exec < tty/ttyS1; echo open >&2; exec cat'));
    await cat.waitFor('open');
    // A cat that was still starting would fail to stat the node.
    await output(board.sh('echo reading > tty/ttyS0'));
    await cat.waitFor('reading\n');
    const listing = `echo tty/ttyS* / $(ls tty/sys/class/tty) / $(ls tty/${DRIVER})`;
    expect(await output(board.sh(`echo pxa2xx-uart.1 > tty/${DRIVER}/unbind; ${listing}`))).toBe(
      'tty/ttyS0 tty/ttyS2 tty/ttyS3 / ttyS0 ttyS2 ttyS3 / bind pxa2xx-uart.0 pxa2xx-uart.2 pxa2xx-uart.3 unbind\n',
    );
    expect((await cat.exited).status).toBe(0);
    expect(readdirSync(board.path('sys/bus/platform/devices'))).toContain('pxa2xx-uart.1');

    const store = (file: string, text: string) => () =>
      writeFileSync(board.path(`${DRIVER}/${file}`), text);
    expect(store('unbind', 'pxa2xx-uart.1')).toThrow('ENODEV');
    expect(store('bind', 'pxa2xx-uart.9')).toThrow('ENODEV');
    expect(store('bind', 'pxa2xx-uart.0')).toThrow('EBUSY');
    store('bind', 'pxa2xx-uart.1')();
    expect(await output(board.sh('(echo hello > tty/ttyS0; sed 1q) < tty/ttyS1'))).toBe('hello\n');
  });
});

test("sys/ has Linux's values, and its links resolve", async () => {
  const board = await mount();
  const values = {
    type: '31',
    line: '0',
    port: '0x0',
    irq: '22',
    flags: '0x90000000',
    xmit_fifo_size: '64',
    uartclk: '14745600',
    close_delay: '50',
    closing_wait: '3000',
    custom_divisor: '0',
    io_type: '2',
    iomem_base: '0x40100000',
    iomem_reg_shift: '0',
    dev: '4:64',
    uevent: 'MAJOR=4\nMINOR=64\nDEVNAME=ttyS0',
  };
  const tty = board.path('sys/class/tty/ttyS0');
  expect(readdirSync(tty)).toEqual([...Object.keys(values), 'device', 'subsystem'].sort());
  for (const [name, value] of Object.entries(values)) {
    expect(readFileSync(`${tty}/${name}`, 'utf8'), name).toBe(`${value}\n`);
  }
  expect(() => writeFileSync(`${tty}/irq`, '1')).toThrow('EACCES');
  expect(() => readFileSync(board.path(`${DRIVER}/bind`))).toThrow('EACCES');
  expect(realpathSync.native(`${tty}/device/subsystem`)).toBe(board.path('sys/bus/serial-base'));
  expect(realpathSync.native(board.path(`${DRIVER}/pxa2xx-uart.2/driver`))).toBe(
    board.path(DRIVER),
  );
  expect(await board.sh('find tty -xtype l')).toMatchObject({ status: 0, stdout: '', stderr: '' });
});
