/** Under `ttyfs run --dev`, every way of listing ports gives ours, with their USB identities. */
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { beforeAll, describe, expect, test } from 'vitest';
import { mount } from '../../src/library/index.js';
import { asUser, bash, output, PYTHON, ROOT, run, tempDir } from '../support/mount.js';
import { compile, inDev } from './support.js';

const BOARD = ['--ports=3', '--usb=ttyS1=arduino:75A3', '--usb=ttyS2=0403:6001:A50285BI'];
const ALL = ['/dev/ttyACM0 2341:0043 75A3', '/dev/ttyS0', '/dev/ttyUSB0 0403:6001 A50285BI'];

const PYSERIAL = `${PYTHON} -c '
from serial.tools.list_ports import comports
for p in comports(): print(p.device, *(["%04x:%04x" % (p.vid, p.pid), p.serial_number] if p.vid else []))'`;
const NODE_SERIALPORT = `node -e '
require("${ROOT}/node_modules/serialport").SerialPort.list().then((ports) => ports.forEach((p) =>
  console.log(p.path, ...(p.vendorId ? [p.vendorId + ":" + p.productId, p.serialNumber] : []))))'`;

let libserialport: string;
beforeAll(async () => void (libserialport = await compile('serialport-list.c', '-lserialport')));

describe.each([
  ['root', (argv: string[]) => argv],
  ['an ordinary user', asUser],
])('as %s', (_, as) => {
  const lines = async (script: string, ...options: string[]) =>
    (await output(run(as(inDev(script, ...options))))).trimEnd().split('\n');

  test('each library lists exactly our ports, and follows an unplug and a replug', async () => {
    const script = `
      list() { ${PYSERIAL} | sort; ${NODE_SERIALPORT} | sort; ${libserialport} | sort; }
      list; ttyfs remove ttyUSB0; ttyfs remove ttyS0; list; ttyfs probe /dev/ttyUSB0; ttyfs probe ttyS0; list`;
    const thrice = (ports: string[]) => [...ports, ...ports, ...ports];
    expect(await lines(script, ...BOARD)).toEqual([ALL, ALL.slice(0, 1), ALL].flatMap(thrice));
  });

  test('udev finds a port by its node, its path and its number', async () => {
    const script = `
      for name in /dev/ttyS0 /sys/class/tty/ttyS0 /sys/dev/char/4:64; do udevadm info -q path $name; done
      for name in /dev/serial/by-{id,path}/*port0 /sys/dev/char/188:0; do udevadm info -q name $name; done
      udevadm info -a /dev/ttyUSB0 | grep -E 'DRIVERS=="[^"]|idVendor' | xargs
      stat -c %Hr:%Lr /dev/ttyUSB0 /dev/ttyACM0 | xargs
      for port in ttyS0 ttyUSB0 ttyACM0; do test -d /sys/class/tty/$port/device/driver; done
      grep ' serial$' /proc/tty/drivers | xargs -L1`;
    expect(await lines(script, ...BOARD)).toEqual([
      ...Array(3).fill('/devices/platform/pxa2xx-uart.0/pxa2xx-uart.0:0.0/tty/ttyS0'),
      ...Array(3).fill('ttyUSB0'),
      'DRIVERS==ftdi_sio DRIVERS==ftdi_sio DRIVERS==usb ATTRS{idVendor}==0403 DRIVERS==usb ATTRS{idVendor}==1d6b',
      '188:0 166:0',
      'serial /dev/ttyS 4 64-319 serial',
      'usbserial /dev/ttyUSB 188 0-511 serial',
      'acm /dev/ttyACM 166 0-255 serial',
    ]);
  });

  test("the machine's other devices still list", async () => {
    const others = `udevadm info --export-db | grep '^P:' | grep -vE '/tty(S|USB|ACM)[0-9]|pxa2xx|/virtual/bdi/' | sort`;
    const outside = (await output(run(bash(others)))).trimEnd().split('\n');
    expect(outside).toContain('P: /devices/virtual/mem/null');
    expect(await lines(others)).toEqual(outside);
  });

  test('the node and its links go and return, and both names are one port', async () => {
    const script = `
      show() { echo $(ls -d /dev/ttyUSB* /dev/serial/*/* 2>/dev/null); }
      show; ttyfs remove /dev/serial/by-id/*; show; test ! -e /dev/serial
      ttyfs probe ttyS2; ours ttyUSB0; show
      exec 3<>/dev/serial/by-id/usb-1a86*; stty raw -echo 3000000 <&3; tty <&3
      echo hello >$TTYFS_DIR/ttyS2; head -n1 <&3; stty -F $TTYFS_DIR/ttyS2 speed`;
    const shown =
      '/dev/serial/by-id/usb-1a86_USB_Serial-if00-port0 ' +
      '/dev/serial/by-path/platform-ttyfs-usb-usb-0:3:1.0-port0 /dev/ttyUSB0';
    expect(await lines(script, '--usb=ttyS2=ch340')).toEqual([
      shown,
      '',
      shown,
      '/dev/ttyUSB0',
      'hello',
      '3000000',
    ]);
  });

  test('a sandbox can mount its own /proc', async () => {
    const script = `
      unshare -Urpf --mount-proc readlink /proc/self
      bwrap --bind / / --unshare-user --unshare-pid --proc /proc readlink /proc/self`;
    expect(await lines(script)).toEqual(['1', '2']);
  });
});

test("an adapter's names stay text in paths, sysfs and udev's files", async () => {
  const usb = { id: '1234:abcd', serial: '../../x $(y)', manufacturer: 'É/"\\x', product: 'E:A=b' };
  const board = join(tempDir(), 'board.json');
  writeFileSync(board, JSON.stringify({ version: 1, ports: { ttyS0: { usb } } }));
  const script = `
    ls /dev/serial/by-id; cat /sys/class/tty/ttyUSB0/device/../../{serial,manufacturer,product}
    udevadm info -q property /dev/ttyUSB0 | grep -E '^(ID_VENDOR_ENC|A)='`;
  expect((await output(run(inDev(script, '--board', board)))).split('\n')).toEqual([
    'usb-É___x_E:A=b_.._.._x___y_-if00-port0',
    usb.serial,
    usb.manufacturer,
    usb.product,
    'ID_VENDOR_ENC=É\\x2f\\x22\\x5cx',
    '',
  ]);
});

test('the library starts a program in the view', async () => {
  const board = await mount({ ports: 2, usb: { ttyS1: { id: 'cp210x', serial: '0001' } } });
  try {
    const child = board.spawn(`${PYSERIAL} | sort; exit 3`, [], { shell: true });
    const [listed, [status]] = await Promise.all([text(child.stdout!), once(child, 'exit')]);
    expect([listed, status]).toEqual(['/dev/ttyS0\n/dev/ttyUSB0 10c4:ea60 0001\n', 3]);
  } finally {
    await board.unmount();
  }
});

test("Chromium's Web Serial lists the ports, and talks through an adapter", async () => {
  // The policy takes the place of the dialog in which a person picks a port. These mounts are in
  // the run's own namespace, and the browser has no network but loopback.
  const script = `
    mount -t tmpfs none /etc/chromium; mkdir -p /etc/chromium/policies/managed
    echo '{"SerialAllowAllPortsForUrls": ["http://localhost"]}' >/etc/chromium/policies/managed/serial.json
    unshare --net sh -c 'ip link set lo up; HOME=$PWD node "$0"' ${import.meta.dirname}/web-serial.mjs`;
  expect(JSON.parse(await output(run(inDev(script, ...BOARD), { cwd: tempDir() })))).toEqual({
    ports: [
      '{"usbProductId":24577,"usbVendorId":1027}',
      '{"usbProductId":67,"usbVendorId":9025}',
      '{}',
    ],
    echo: 'round',
  });
});
