// Preloaded into a server: on SIGUSR2 it prints how much memory is still in use after collection.
import { setTimeout } from 'node:timers/promises';
import { getHeapCodeStatistics, setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

setFlagsFromString('--expose-gc');
const collect = runInNewContext('gc');
let readings = 0;

process.on('SIGUSR2', async () => {
  // Buffers are freed a moment after the collection that finds them dead.
  for (let round = 0; round < 3; round++) await setTimeout(20).then(collect);
  const { heapUsed, external } = process.memoryUsage();
  // Compiled code goes on growing for some thousands of cycles, and then stops.
  const code = getHeapCodeStatistics();
  const compiled = code.code_and_metadata_size + code.bytecode_and_metadata_size;
  console.error(`reading ${++readings}: ${heapUsed + external - compiled} bytes`);
});
