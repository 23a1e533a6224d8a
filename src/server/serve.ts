/** Runs a server as this process's whole job, in front, as a daemon or for the library. */
import { type Server, type ServerRequest, startServer } from './server.js';

const ENDING_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

/** Resolves to how the server has ended. The first signal ends it in order, the second at once. */
export async function serve(
  request: ServerRequest,
  onReady: (server: Server) => void,
): Promise<'well' | 'by a bug'> {
  const starting = startServer(request);
  const end = (how: 'stop' | 'abort'): void =>
    void starting.then((server) => server[how]()).catch(() => undefined);
  let signals = 0;
  let bugs = 0;
  for (const signal of ENDING_SIGNALS) process.on(signal, () => end(signals++ ? 'abort' : 'stop'));
  // Dying on the spot would leave a dead mount.
  process.on('uncaughtException', (error) => {
    request.log.bug('the server', error);
    bugs++;
    end('abort');
  });

  const server = await starting;
  if (signals === 0) onReady(server);
  await server.ended;
  return bugs === 0 ? 'well' : 'by a bug';
}
