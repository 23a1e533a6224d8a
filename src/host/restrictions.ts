/** What this machine's settings forbid, and the cure that fits them. */
import { readFileSync } from 'node:fs';
import { shellWord } from '../base/shell.js';
import { activateCommand } from './activate.js';
import { hasBit, statusOf } from './processes.js';

const CAP_SYS_PTRACE = 19n;
const YAMA = 'kernel.yama.ptrace_scope';
/** The scopes, by whom a process may reach into without CAP_SYS_PTRACE. */
const SCOPE = { ownUser: 0, descendantsAndAdmitters: 1, nobody: 2, nobodyEvenWithIt: 3 };

/** Each forbids an ordinary user's namespace at the first value, and allows it at the second. */
const NAMESPACE_SETTINGS = [
  ['kernel.unprivileged_userns_clone', 0, 1],
  ['kernel.apparmor_restrict_unprivileged_userns', 1, 0],
  ['user.max_user_namespaces', 0, 10_000],
  ['user.max_mnt_namespaces', 0, 10_000],
] as const;

/** Undefined if this kernel has no such setting. */
function sysctl(name: string): number | undefined {
  try {
    return Number(readFileSync(`/proc/sys/${name.replaceAll('.', '/')}`, 'latin1'));
  } catch {
    return undefined;
  }
}

function hasPtraceCapability(): boolean {
  return hasBit(statusOf(process.pid)('CapEff'), CAP_SYS_PTRACE);
}

function morePrivilege(capability: string): string {
  return process.geteuid?.() === 0
    ? `give the container --cap-add ${capability}`
    : 'start ttyfs with sudo';
}

/** The cure for the programs that a server cannot reach, however they are started. */
export function lastPtraceCure(): string {
  if (sysctl(YAMA) !== SCOPE.nobodyEvenWithIt) return morePrivilege('SYS_PTRACE');
  return `${YAMA}=3 holds even for root, until the next boot, so use --transport cuse, as root`;
}

function canAdmitServer(): boolean {
  return sysctl(YAMA) === SCOPE.descendantsAndAdmitters && !hasPtraceCapability();
}

/** How any program comes within reach of the server of `dir`. */
export function ptraceCure(dir: string): string {
  if (!canAdmitServer()) return lastPtraceCure();
  return `in the program's shell, first run: ${activateCommand(dir)}`;
}

/** The same for one program. Its environment is hidden if it is another user's, or guards its memory. */
export function ptraceCureFor(dir: string, environment: string[] | undefined): string {
  if (!environment || !canAdmitServer()) return lastPtraceCure();
  if (
    environment.includes(`TTYFS_ACTIVE=${dir}`) ||
    environment.some((each) => each.startsWith('TTYFS_PTRACER='))
  ) {
    const run = `ttyfs run --dir ${shellWord(dir)} -- PROGRAM`;
    return `it has not admitted the server, as a static program cannot; start it directly with: ${run}`;
  }
  return ptraceCure(dir);
}

/** What Yama does to the ioctls of programs beside the mount at `dir`. Undefined if nothing. */
export function ioctlLimit(dir: string): string | undefined {
  const scope = sysctl(YAMA) ?? SCOPE.ownUser;
  if (scope === SCOPE.ownUser || (scope < SCOPE.nobodyEvenWithIt && hasPtraceCapability()))
    return undefined;
  return `Yama makes minicom, stty and serial libraries fail here: ${ptraceCure(dir)}`;
}

/** How `run --dev` gets the namespace that it has been refused. */
export function namespaceCure(): string {
  const changes = NAMESPACE_SETTINGS.filter(([name, forbids]) => sysctl(name) === forbids).map(
    ([name, , allows]) => `${name}=${allows}`,
  );
  if (changes.length === 0) return morePrivilege('SYS_ADMIN');
  return `run: sudo sysctl ${changes.join(' ')}`;
}
