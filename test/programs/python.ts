/** Runs a snippet of Python against a mount, with ports.py in scope. */
import { fileURLToPath } from 'node:url';
import { bash, output, PYTHON, type TestMount } from '../support/mount.js';

export const HERE = fileURLToPath(new URL('.', import.meta.url));

/** A template tag. It resolves to the values that the snippet gave to `show`. */
export function python(mounted: Pick<TestMount, 'run'>, { activated = false } = {}) {
  const prefix = activated ? [...bash('. "$TTYFS_DIR/activate"; exec "$@"'), 'bash'] : [];
  return async (parts: TemplateStringsArray, ...values: unknown[]) => {
    const program = `from ports import *\nif True:${String.raw(parts, ...values)}`;
    const shown = await output(
      mounted.run([...prefix, PYTHON, '-B', '-c', program], { env: { PYTHONPATH: HERE } }),
    );
    return shown
      .trimEnd()
      .split('\n')
      .map((line) => JSON.parse(line));
  };
}
