/** How a network far end's address is written. */

export interface Address {
  readonly host: string;
  readonly port: number;
}

const LOOPBACK = '127.0.0.1';
const MAX_PORT = 65535;

/** Reads `HOST:PORT`, with an IPv6 host in brackets. A listener may omit the host, and take port 0. */
export function parseAddress(text: string, listens: boolean): Address | undefined {
  const match = /^(?:(?:\[([\w:.%-]+)\]|([\w.-]+)):)?(\d{1,5})$/.exec(text);
  if (!match) return undefined;
  const host = match.at(1) ?? match.at(2) ?? (listens ? LOOPBACK : undefined);
  const port = Number(match[3]);
  return host && port <= MAX_PORT && (port > 0 || listens) ? { host, port } : undefined;
}

export function describeAddress({ host, port }: Address): string {
  return host.includes(':') ? `[${host}]:${port}` : `${host}:${port}`;
}
