/** `tcp:HOST:PORT` and `tcp-listen:[HOST:]PORT`: raw bytes, with DCD up while there is a connection. */
import type { FarEnd, FarEndContext } from './far-end.js';
import { Batch } from './plumbing/batch.js';
import type { Address } from './plumbing/net/address.js';
import type { Connection, Protocol } from './plumbing/net/connection.js';
import { dial } from './plumbing/net/dialler.js';
import { listen } from './plumbing/net/listener.js';

function speakRaw(connection: Connection): Protocol {
  const { uart } = connection.context;
  const batch = new Batch((bytes) => connection.write(bytes));
  uart.listener = { data: (bytes) => batch.add(bytes) };
  uart.setPins({ dcd: true });
  return {
    receive(chunk) {
      connection.outbox.send(chunk);
      return chunk.length;
    },
    flush: () => batch.flush(),
    ended: () => uart.setPins({ dcd: false }),
  };
}

function powerUp(context: FarEndContext): void {
  context.enter(() => context.uart.setPins({ cts: true, dsr: true }));
}

export function openTcp(address: Address, context: FarEndContext): Promise<FarEnd> {
  powerUp(context);
  return dial(address, context, speakRaw);
}

export function openTcpListener(address: Address, context: FarEndContext): Promise<FarEnd> {
  powerUp(context);
  return listen(address, context, speakRaw);
}
