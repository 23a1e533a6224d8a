/** Commands and options that people expect and that ttyfs spells otherwise, each with the right way. */

// prettier-ignore
const GUESSES: [guesses: string, way: string][] = [
  ['--parity --bits --databits --data-bits --bytesize --stopbits --stop-bits --framing', 'give the framing with the rate, as in --baud 9600,8E1'],
  ['--baudrate --baud-rate --rate -b', 'use --baud, as in --baud 115200'],
  ['--flow --rtscts --xonxoff', "set 'flow' in a board file, and give that with --board"],
  ['--loop --loopback', 'use --wire ttyS0=loop'],
  ['--device', 'use --wire ttyS0=device:MODULE, or --wire ttyS0=serial:PATH for a real port'],
  ['--rules', 'use --wire ttyS0=rules:FILE'],
  ['--exec', 'use --wire ttyS0=exec:COMMAND'],
  ['--config', 'use --board FILE'],
  ['record capture', "use 'ttyfs run --record ttyS0=FILE -- COMMAND', or 'ttyfs sniff ttyS0 --record FILE' on a board that runs"],
  ['replay play --replay', "use 'ttyfs run --wire ttyS0=replay:FILE -- COMMAND'"],
  ['monitor watch tail', "use 'ttyfs sniff PORT'"],
  ['list ls info', "use 'ttyfs status'"],
  ['start create up', "use 'ttyfs mount DIR'"],
  ['stop down', "use 'ttyfs unmount'"],
  ['plug add', "use 'ttyfs probe PORT'"],
  ['unplug', "use 'ttyfs remove PORT'"],
  ['connect', "use 'ttyfs wire PORT=FAR'"],
  ['disconnect', "use 'ttyfs unwire PORT'"],
  ['activate', 'run this in your shell: . DIR/activate'],
];

/** The line to print in place of commander's complaint, if that is about a known guess. */
export function adviceFor(complaint: string): string | undefined {
  const [, kind, word] = /unknown (command|option) '([\w-]+)['=]/.exec(complaint) ?? [];
  const way = GUESSES.find(([guesses]) => guesses.split(' ').includes(word))?.[1];
  return way && `there is no ${kind} '${word}'; ${way}`;
}
