// Opens a page in headless Chromium that lists the serial ports, and sends a word round the plug on
// the USB adapter. Prints what the page found. It needs a network namespace of its own, and a
// policy that allows http://localhost all ports.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';

const PAGE = `<script type="module">
  async function look() {
    const ports = await navigator.serial.getPorts();
    const adapter = ports.find((port) => port.getInfo().usbVendorId === 0x0403);
    await adapter.open({ baudRate: 1000000 });
    await adapter.writable.getWriter().write(new TextEncoder().encode('round'));
    let echo = '';
    for (const reader = adapter.readable.getReader(); echo.length < 5; )
      echo += new TextDecoder().decode((await reader.read()).value);
    return { ports: ports.map((port) => JSON.stringify(port.getInfo())).sort(), echo };
  }
  fetch('/', { method: 'POST', body: JSON.stringify(await look().catch(String)) });
</script>`;

const server = createServer(async (request, response) => {
  if (request.method === 'POST') server.emit('found', await text(request));
  response.setHeader('content-type', 'text/html').end(PAGE);
});
await once(server.listen(80, '127.0.0.1'), 'listening');
const flags = `headless disable-gpu disable-quic no-first-run disable-background-networking
  disable-component-update disable-sync user-data-dir=profile`.split(/\s+/);
if (process.getuid() === 0) flags.push('no-sandbox');
const url = 'http://localhost/';
const browser = spawn('chromium', [...flags.map((flag) => `--${flag}`), url], { stdio: 'ignore' });
console.log(...(await once(server, 'found')));
browser.kill();
await once(browser, 'exit');
server.close().closeAllConnections();
