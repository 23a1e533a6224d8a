// The one rule for when something is built again.
import { readdirSync, statSync, utimesSync } from 'node:fs';
import { join } from 'node:path';

/** A folder has changed when anything in it has. */
function changedMs(path) {
  const stats = statSync(path, { throwIfNoEntry: false });
  const inside = stats?.isDirectory() ? readdirSync(path) : [];
  return Math.max(stats?.mtimeMs ?? 0, ...inside.map((name) => changedMs(join(path, name))));
}

/** Calls `build`, which makes `output`, if that is older than any of `inputs` or --force is given. */
export async function refresh(output, inputs, build) {
  const newestMs = Math.max(...inputs.map(changedMs));
  if (changedMs(output) >= newestMs && !process.argv.includes('--force')) return;
  await build();
  // The output bears the time of what it was made from, so an edit during the build is not missed.
  const seconds = (Math.ceil(newestMs) + 1) / 1000;
  utimesSync(output, seconds, seconds);
}
