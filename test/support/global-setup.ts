/** Tests of a real mount run the compiled program, so dist/ must match the source. */
import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';

export function setup() {
  const script = fileURLToPath(new URL('../../scripts/build-if-stale.sh', import.meta.url));
  execFileSync(script, { stdio: 'inherit' });
}
