// The code under test: a client for a serial thermometer. It knows nothing of ttyfs.
import { promisify } from 'node:util';
import { ReadlineParser, SerialPort } from 'serialport';

/** Asks the thermometer at `path` for degrees Celsius. */
export async function readTemperature(path) {
  const port = new SerialPort({ path, baudRate: 19200, parity: 'even', autoOpen: false });
  await promisify(port.open).call(port);
  try {
    const reply = await new Promise((resolve, reject) => {
      port.pipe(new ReadlineParser()).once('data', resolve);
      const gone = () => reject(new Error('the port is gone'));
      port.on('error', reject).on('close', gone);
      // node-serialport never closes a port that is pulled out just before a read: it reads on.
      port.port.poller.once('disconnect', gone);
      port.write('T?\n');
    });
    if (!/^T=-?\d+\.\d$/.test(reply)) throw new Error(`a garbled reply: ${reply}`);
    return Number(reply.slice(2));
  } finally {
    if (port.isOpen) await promisify(port.close).call(port);
  }
}
