// A Hayes modem whose one phone number answers by echoing in capitals.
// Try: ttyfs run --wire ttyS0=device:modem.mjs -- sh -c 'picocom $TTYFS_DIR/ttyS0'

const NUMBER = '5551234';
/** "+++" leaves data mode only with so much silence before and after it. */
const GUARD_MS = 1000;

/** @type {import('ttyfs').Device} */
export default function modem(line) {
  let echo = true;
  let inCall = false;
  let dataMode = false;
  let typed = '';
  let pluses = 0;
  let lastDataMs = 0;
  let escape;

  const reply = (text) => line.write(`\r\n${text}\r\n`);

  function setCall(on) {
    inCall = dataMode = on;
    clearTimeout(escape);
    line.setPins({ dcd: on });
  }

  /** Carries out what follows "AT", and gives the result code. */
  function execute(commands) {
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

  function takeCommand(char) {
    if (echo) line.write(Buffer.from(char, 'latin1'));
    if (char === '\b') typed = typed.slice(0, -1);
    else if (char !== '\r') typed = (typed + char).slice(-255);
    else {
      const commands = /AT(.*)/.exec(typed.toUpperCase())?.[1];
      typed = '';
      if (commands !== undefined) reply(execute(commands));
    }
  }

  function takeData(char) {
    const afterSilence = Date.now() - lastDataMs >= GUARD_MS;
    pluses = char === '+' && (afterSilence || pluses) ? (afterSilence ? 1 : pluses + 1) : 0;
    clearTimeout(escape);
    if (pluses === 3) escape = setTimeout(leaveDataMode, GUARD_MS);
    line.write(
      Buffer.from(
        char.replace(/[a-z]/, (c) => c.toUpperCase()),
        'latin1',
      ),
    );
  }

  function leaveDataMode() {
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
