// Both sides of RFC 2217: against pyserial, against bare sockets, and against each other.
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { TCSBRK } from '../../src/abi/ioctls.js';
import * as T from '../../src/abi/termios.js';
import { Options } from '../../src/far-ends/rfc2217/options.js';
import { subnegotiation } from '../../src/far-ends/rfc2217/telnet.js';
import { PYTHON, start } from '../support/mount.js';
import { ALL_BYTES, client, eventually, farBench, pattern, server } from './support.js';

const com = (...parameters) => subnegotiation(44, parameters);
const WILL_COM_PORT = Buffer.of(255, 251, 44);

async function listening(options = {}) {
  const bench = await farBench(options);
  await bench.wire('rfc2217-listen:0');
  const port = bench.open();
  async function connect() {
    const socket = client(bench.listeningPort());
    let seen = 0;
    /** Waits for `bytes`, after those that were last waited for. */
    const hears = async (bytes) => {
      await bench.until(() => socket.got().includes(bytes, seen));
      seen = socket.got().indexOf(bytes, seen) + bytes.length;
    };
    socket.write(WILL_COM_PORT);
    await hears(com(107, 0xb0));
    return Object.assign(socket, { hears });
  }
  return { ...bench, port, connect };
}

describe('rfc2217-listen:', () => {
  test("makes pyserial's client the far end of a null modem", async () => {
    const { port, listeningPort, until } = await listening({ baud: 115200 });
    const python = start([
      PYTHON,
      '-uc',
      `
import serial, sys
s = serial.serial_for_url('rfc2217://127.0.0.1:${listeningPort()}?timeout=30', 115200, timeout=30)
for line in sys.stdin: print(repr(eval(line)))`,
    ]);
    async function ask(expression) {
      const from = python.stdout().length;
      python.child.stdin.write(`${expression}\n`);
      await until(() => python.stdout().includes('\n', from) || python.child.exitCode !== null);
      return python.stdout().slice(from).trim() || python.stderr();
    }
    const set = (name, value) => ask(`setattr(s, '${name}', ${value})`);

    expect(await ask('s.cts, s.dsr, s.cd, s.ri')).toBe('(True, True, True, False)');
    await port.send(ALL_BYTES);
    expect(await ask('s.write(s.read(256))')).toBe('256');
    expect(await port.receive(256)).toEqual(ALL_BYTES);

    await set('dtr', 'False');
    await until(() => port.inputs() === 'cts');
    await set('rts', 'False');
    await set('dtr', 'True');
    await until(() => port.inputs() === 'dsr dcd');
    port.setRts(false);
    await port.send('!');
    expect(await ask('s.read(1), s.cts, s.dsr')).toBe("(b'!', False, True)");

    port.stty({ set: { c_iflag: T.PARMRK | T.INPCK } });
    await ask('s.send_break(0.01)');
    expect((await port.receive(3)).toString('hex')).toBe('ff0000');
    port.stty({ set: { c_cflag: T.PARENB } });
    await set('parity', "'O'");
    await ask("s.write(b'A')");
    expect((await port.receive(3)).toString('hex')).toBe('ff0041');

    await ask('s.close()');
    await until(() => port.inputs() === '');
  });

  test('answers each command with the value that then holds', async () => {
    const socket = await (await listening()).connect();
    const exchanges = [
      [[0], [100, ...Buffer.from('ttyfs')]],
      [
        [1, 0, 0, 0, 0],
        [101, 0, 0, 0x25, 0x80],
      ],
      [
        [1, 0, 0, 0xff, 0xff],
        [101, 0, 0, 0xff, 0xff],
      ],
      [
        [2, 7],
        [102, 7],
      ],
      [
        [2, 9],
        [102, 7],
      ],
      [
        [3, 0],
        [103, 1],
      ],
      [
        [3, 5],
        [103, 5],
      ],
      [
        [4, 3],
        [104, 3],
      ],
      [
        [5, 0],
        [105, 1],
      ],
      [
        [5, 3],
        [105, 3],
      ],
      [
        [5, 13],
        [105, 16],
      ],
      [
        [5, 19],
        [105, 3],
      ],
      [
        [5, 4],
        [105, 6],
      ],
      [
        [5, 9],
        [105, 9],
      ],
      [
        [5, 7],
        [105, 9],
      ],
      [
        [5, 10],
        [105, 11],
      ],
      [
        [10, 16],
        [110, 16],
      ],
      [
        [11, 255],
        [111, 255],
      ],
      [
        [12, 3],
        [112, 3],
      ],
    ];
    const from = socket.got().length;
    socket.write(Buffer.concat(exchanges.map(([command]) => com(...command))));
    await socket.hears(com(112, 3));
    const answers = exchanges.map(([, answer]) => com(...answer));
    expect(socket.got().subarray(from)).toEqual(Buffer.concat(answers));
  });

  test('notifies through the masks, with the bits that have changed', async () => {
    const { port, connect } = await listening();
    const socket = await connect();
    port.setDtr(false);
    await socket.hears(com(107, 0x1a));
    port.ioctl(TCSBRK, 0);
    socket.write(Buffer.concat([com(11, 0x01), com(10, 0x10)]));
    await socket.hears(com(110, 0x10));
    expect(socket.got().includes(com(106, 0x10))).toBe(false);
    const from = socket.got().length;
    port.setDtr(true);
    port.setRts(false);
    port.ioctl(TCSBRK, 0);
    await socket.hears(com(106, 0x10));
    expect(socket.got().subarray(from)).toEqual(Buffer.concat([com(107, 1), com(106, 0x10)]));
  });

  test('changes the baud rate behind the data, and forgets it for the next client', async () => {
    const { port, connect, until } = await listening();
    const first = await connect();
    first.end(
      Buffer.concat([Buffer.from('at 9600'), com(1, 0, 0, 0x4b, 0), Buffer.from('garbled')]),
    );
    await until(() => port.inputs() === '');
    (await connect()).write('again');
    const text = await port.receiveThrough('again');
    expect([text.startsWith('at 9600'), text.includes('garbled')]).toEqual([true, false]);
  });

  test('purges what waits, and sends nothing while suspended', async () => {
    const { port, connect, until, settle } = await listening();
    const socket = await connect();
    socket.write(Buffer.concat([Buffer.alloc(5000, 'x'), com(12, 2), com(8), Buffer.from('end')]));
    expect(await port.receiveThrough('end')).toBe('end');
    port.write('held');
    settle();
    socket.write('ping');
    await port.receiveThrough('ping');
    expect(socket.got().includes('held')).toBe(false);
    socket.write(com(9));
    await until(() => socket.got().includes('held'));
  });

  test('takes IAC BRK as a break, in its place in the data', async () => {
    const { port, connect } = await listening();
    port.stty({ set: { c_iflag: T.PARMRK } });
    (await connect()).write(Buffer.of(0x41, 255, 243, 0x42));
    expect((await port.receive(5)).toString('hex')).toBe('41ff000042');
  });

  test('gives the event loop turns all through a flood of commands, and loses nothing', async () => {
    const { port, connect } = await listening();
    const socket = await connect();
    const heard = vi.spyOn(Options.prototype, 'receive');
    const perTurn = [];
    let turn = setImmediate(function count() {
      perTurn.push(heard.mock.calls.length);
      heard.mockClear();
      turn = setImmediate(count);
    });
    onTestFinished(() => (clearImmediate(turn), heard.mockRestore()));
    const flood = Buffer.alloc(3 * 30_000, Buffer.of(255, 253, 99));
    socket.end(Buffer.concat([flood, Buffer.from('end')]));
    expect(await port.receiveThrough('end')).toBe('end');
    await new Promise(setImmediate);
    expect(perTurn.reduce((sum, count) => sum + count)).toBe(30_000);
    expect(Math.max(...perTurn)).toBeLessThan(1000);
  });

  test.each([
    [Buffer.of(255, 7), 'IAC and then 7'],
    [com(1, 0), 'com port command 1 with a value of 1 bytes'],
    [com(), 'a com port option with no command'],
  ])('drops a client that sends malformed telnet, and takes the next (%#)', async (bytes, what) => {
    const { port, connect, logged } = await listening();
    (await connect()).write(bytes);
    await logged(`(malformed telnet: ${what}); still listening`);
    expect(port.inputs()).toBe('');
    (await connect()).write('next');
    expect(await port.receiveThrough('next')).toBe('next');
  });
});

describe('rfc2217:', () => {
  test('with rfc2217-listen: it is a null modem between two ports', async () => {
    const bench = await listening({ speed: 'max' });
    await bench.wire(`rfc2217:127.0.0.1:${bench.listeningPort()}`, 'ttyS1');
    const [a, b] = [bench.port, bench.open('ttyS1')];
    for (const port of [a, b]) port.stty({ baud: 460800, set: { c_cflag: T.PARENB } });
    const data = pattern(100_000);
    await b.send('set up');
    await a.receiveThrough('set up');
    await Promise.all([a.send(data), b.send(data)]);
    for (const port of [a, b]) expect((await port.receive(data.length)).equals(data)).toBe(true);

    for (const [from, to] of [
      [a, b],
      [b, a],
    ]) {
      from.setDtr(false);
      await bench.until(() => to.inputs() === 'cts');
      to.stty({ set: { c_iflag: T.PARMRK } });
      from.ioctl(TCSBRK, 0);
      expect((await to.receive(3)).toString('hex')).toBe('ff0000');
    }
  });

  test('sends its settings before any data, and each change of flow control', async () => {
    const bench = await farBench({ baud: 19200 });
    const remote = await server();
    const port = bench.open();
    await bench.wire(`rfc2217:127.0.0.1:${remote.port}`);
    port.write('early');
    bench.settle();
    await eventually(() => remote.sockets[0]?.got().includes(WILL_COM_PORT));
    const [socket] = remote.sockets;
    socket.write(Buffer.of(255, 253, 44));
    await bench.until(() => socket.got().includes('early'));
    const commands = [
      [1, 0, 0, 0x4b, 0],
      [2, 8],
      [3, 1],
      [4, 1],
      [5, 1],
      [5, 8],
      [5, 11],
    ];
    const opening = Buffer.concat([...commands.map((it) => com(...it)), Buffer.from('early')]);
    expect(socket.got().subarray(-opening.length)).toEqual(opening);

    port.stty({ set: { c_iflag: T.IXOFF } });
    await bench.until(() => socket.got().includes(com(5, 2)));
    port.stty({ set: { c_cflag: T.CRTSCTS } });
    await bench.until(() => socket.got().includes(com(5, 3)));
    socket.write(Buffer.concat([com(101, 0, 0, 0x25, 0x80), com(107, 0x50)]));
    await bench.logged('the remote port has baud 9600, not 19200');
    await bench.until(() => port.inputs() === 'cts ri');
    socket.end();
    await bench.until(() => port.inputs() === '');
  });

  test('with rfc2217-listen: a rate that is rounded works, and errors come back', async () => {
    const bench = await listening();
    await bench.wire(`rfc2217:127.0.0.1:${bench.listeningPort()}`, 'ttyS1');
    const [remote, near] = [bench.port, bench.open('ttyS1')];
    remote.stty({ baud: 250000, set: { c_cflag: T.PARENB } });
    near.stty({ baud: 250000, set: { c_cflag: T.PARENB, c_iflag: T.PARMRK | T.INPCK } });
    await near.send('set up');
    expect(await remote.receiveThrough('set up')).toBe('set up');
    remote.stty({ set: { c_cflag: T.PARODD } });
    await remote.send('A');
    expect((await near.receive(3)).toString('hex')).toBe('ff0041');
  });

  async function dialled() {
    const bench = await farBench();
    const remote = await server();
    const port = bench.open();
    await bench.wire(`rfc2217:127.0.0.1:${remote.port}`);
    await eventually(() => remote.sockets.length > 0);
    const [socket] = remote.sockets;
    socket.write(Buffer.of(255, 253, 44));
    await bench.until(() => socket.got().includes(com(10, 0x1e)));
    return { ...bench, port, socket };
  }

  test("asks for the program's rate, and takes sredird's long answer", async () => {
    const { port, socket, until, logged } = await dialled();
    // The PXA makes the same rate of the first two.
    for (const baud of [230400, 250000, 74880]) {
      port.stty({ baud });
      await until(() =>
        socket.got().includes(com(1, 0, baud >> 16, (baud >> 8) & 255, baud & 255)),
      );
    }
    socket.write(Buffer.concat(Array(4).fill(com(101, 0, 0, 0x25, 0x80, 0, 0, 0, 0))));
    await logged('the remote port has baud 9600, not 74880');
  });

  test('passes on the breaks and errors that the server reports', async () => {
    const { port, socket } = await dialled();
    port.stty({ set: { c_iflag: T.PARMRK | T.INPCK } });
    const pieces = ['a', com(106, 0x64), 'bc', com(106, 0x08), 'd', com(106, 0x18), 'e'];
    const more = [com(106, 0x02), [255, 243], 'f'];
    socket.write(Buffer.concat([...pieces, ...more].map((piece) => Buffer.from(piece))));
    const marked = 'a\xff\0bc\xff\0d\xff\0\0e\xff\0\0f';
    expect((await port.receive(marked.length)).toString('latin1')).toBe(marked);
    expect(port.icount()).toMatchObject({ parity: 1, frame: 1, brk: 2, overrun: 1 });
  });

  test('says so when the server declines the option', async () => {
    const bench = await farBench();
    const remote = await server();
    await bench.wire(`rfc2217:127.0.0.1:${remote.port}`);
    await eventually(() => remote.sockets.length > 0);
    remote.sockets[0].write(Buffer.of(255, 254, 44));
    await bench.logged('it does not speak RFC 2217; for raw bytes write tcp:HOST:PORT');
  });
});
