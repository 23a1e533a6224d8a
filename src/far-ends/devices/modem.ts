/** `device:modem`: a Hayes modem. */
import type { DeviceLine } from '../plumbing/device/device.js';
import { LineSplitter, TOO_LONG } from '../plumbing/device/lines.js';

const NUMBER = '5551234';
/** "+++" leaves data mode only with so much silence before and after it. */
const GUARD_MS = 1000;

function withoutErased(typed: string): string {
  const kept: string[] = [];
  for (const char of typed) {
    if (char === '\b') kept.pop();
    else kept.push(char);
  }
  return kept.join('');
}

/** A Hayes modem whose one phone number, 555-1234, answers by echoing in capitals. */
export function modem(line: DeviceLine): void {
  // `onLine` would also take the bytes of a call for commands.
  const commandLines = new LineSplitter({ delimiter: '\r' });
  let echo = true;
  let inCall = false;
  let dataMode = false;
  let pluses = 0;
  let lastDataMs = 0;
  let escape: NodeJS.Timeout | undefined;

  const reply = (text: string): void => void line.write(`\r\n${text}\r\n`);

  function setCall(on: boolean): void {
    inCall = dataMode = on;
    clearTimeout(escape);
    line.setPins({ dcd: on });
  }

  /** Carries out what follows "AT", and gives the result code. */
  function execute(commands: string): string {
    for (const [command] of commands.matchAll(/D.*|&?[A-Z]\d*|\S/g)) {
      if (command[0] === 'D') {
        setCall(command.replace(/\D/g, '') === NUMBER);
        return inCall ? 'CONNECT' : 'NO CARRIER';
      }
      if (/^O0?$/.test(command)) {
        dataMode = inCall;
        return inCall ? 'CONNECT' : 'NO CARRIER';
      }
      if (/^E[01]?$/.test(command)) echo = command === 'E1';
      else if (/^I0?$/.test(command)) reply('ttyfs modem');
      else if (/^[HZ]0?$/.test(command)) setCall(false);
      else return 'ERROR';
      if (command[0] === 'Z') echo = true;
    }
    return 'OK';
  }

  function takeCommand(char: string): void {
    const bytes = Buffer.from(char, 'latin1');
    if (echo) void line.write(bytes);
    for (const typed of commandLines.split(bytes)) {
      if (typed === TOO_LONG) return reply('ERROR');
      const commands = /AT(.*)/.exec(withoutErased(typed.toString('latin1')).toUpperCase())?.[1];
      if (commands !== undefined) reply(execute(commands));
    }
  }

  function takeData(char: string): void {
    const afterSilence = Date.now() - lastDataMs >= GUARD_MS;
    pluses = char === '+' && (afterSilence || pluses) ? (afterSilence ? 1 : pluses + 1) : 0;
    clearTimeout(escape);
    if (pluses === 3) escape = setTimeout(leaveDataMode, GUARD_MS);
    void line.write(
      Buffer.from(
        char.replace(/[a-z]/, (c) => c.toUpperCase()),
        'latin1',
      ),
    );
  }

  function leaveDataMode(): void {
    dataMode = false;
    reply('OK');
  }

  line.setPins({ dcd: false });
  line.on('data', (bytes) => {
    for (const char of bytes.toString('latin1')) {
      (dataMode ? takeData : takeCommand)(char);
      lastDataMs = Date.now();
    }
    return line.write(''); // Takes no more until the answers have left.
  });
  line.on('pins', ({ dtr }) => {
    if (dtr || !inCall) return;
    setCall(false);
    reply('NO CARRIER');
  });
  line.on('close', () => clearTimeout(escape));
}
