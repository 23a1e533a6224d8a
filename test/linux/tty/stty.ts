/** Settings in the words of stty(1): `-echo igncr min=5 eol=;`. */
import * as T from '../../../src/abi/termios.js';

const words = (text) => text.split(/\s+/).filter(Boolean);

export const FLAGS = {
  c_iflag: words(`ignbrk brkint ignpar parmrk inpck istrip inlcr igncr icrnl iuclc ixon ixany ixoff
    imaxbel iutf8`),
  c_oflag: words('opost olcuc onlcr ocrnl onocr onlret ofill ofdel xtabs'),
  c_lflag: words(`isig icanon xcase echo echoe echok echonl noflsh tostop echoctl echoprt echoke
    flusho pendin iexten extproc`),
};

const RAW = [...FLAGS.c_iflag, 'opost', 'isig', 'icanon', 'echo', 'iexten'].map((f) => `-${f}`);

/** `termios` with `settings` applied. Unlike in stty, `raw` turns echo off too. */
export function stty(termios, settings) {
  const changed = T.cloneTermios(termios);
  for (const word of words(settings).flatMap((word) => (word === 'raw' ? RAW : [word]))) {
    const [, off, name, value] = /^(-?)(\w+)(?:=(.+))?$/s.exec(word);
    if (value !== undefined) {
      const index = T[`V${name.toUpperCase()}`];
      if (index === undefined) throw new Error(`no control character is called ${name}`);
      changed.c_cc[index] = /^\d+$/.test(value) ? Number(value) : value.charCodeAt(0);
      continue;
    }
    const field = Object.keys(FLAGS).find((field) => FLAGS[field].includes(name));
    if (!field) throw new Error(`no flag is called ${name}`);
    const bits = T[name.toUpperCase()];
    changed[field] = off ? changed[field] & ~bits : changed[field] | bits;
  }
  return changed;
}
