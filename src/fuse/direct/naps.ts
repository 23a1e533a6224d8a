/** Lets a call sleep until something happens on the host that sends the server no event. */
import { type Clock, NS_PER_MS } from '../../base/clock.js';
import { type Blocking, schedule_timeout_uninterruptible } from '../../linux/kernel/sched.js';

const FIRST_NAP_NS = 0.05 * NS_PER_MS;
const LONGEST_NAP_NS = 50 * NS_PER_MS;

/** Looks ever less often, until `look` has an answer. Undefined if the patience ends first. */
export function* napUntil<T>(
  clock: Clock,
  look: () => T | undefined,
  patienceNs = Infinity,
): Blocking<T | undefined> {
  for (let sleptNs = 0; ;) {
    const answer = look();
    if (answer !== undefined || sleptNs >= patienceNs) return answer;
    const afterNs = Math.min(sleptNs + FIRST_NAP_NS, LONGEST_NAP_NS);
    yield* schedule_timeout_uninterruptible({ clock, afterNs });
    sleptNs += afterNs;
  }
}
