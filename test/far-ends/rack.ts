// A board with so many ports that its devices share a process.
import { farBench } from './support.js';

/** It answers a line with the value of the code that `cases` has under that name. */
export const device = (cases = {}, head = '') => `${head}
  let count = 0;
  const cases = { pid: () => process.pid, count: () => ++count,
    ${Object.entries(cases).map(([name, code]) => `${name}: ${code}`)} };
  export default (line) => line.onLine(async (name) => line.write(await cases[name](line) + '\\n'));`;

export async function rack() {
  const bench = await farBench({ ports: 16, wire: ['ttyS14=ttyS15'] });
  async function plug(number, file) {
    const name = `ttyS${number}`;
    await bench.wire(`device:${file}`, name);
    const port = bench.open(name);
    const ask = async (request) => {
      await port.send(`${request}\n`);
      return (await port.receiveThrough('\n')).trim();
    };
    return { ...port, name, ask, pid: await ask('pid') };
  }
  const unplugged = async ({ name }) => {
    await bench.until(() => !bench.cable(name));
    return bench.log.lines.find((line) => line.startsWith(`${name}=`));
  };
  return { ...bench, plug, unplugged };
}
