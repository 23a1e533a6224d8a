/** For scripts that use the library in a process of their own. */

export const node = (script) => [process.execPath, '--input-type=module', '-e', script];
export const QUIET = { status: 0, stderr: '' };
