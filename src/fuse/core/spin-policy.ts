/**
 * Decides whether to look for the next request a little longer before going to sleep.
 *
 * Being woken takes longer than most requests do, so that pays while a client sends one right after
 * another. On a paced line they come in bursts with a pause between, and it would only burn time.
 */

/** How long to look. A longer silence counts as a pause. */
const SPIN_NS = 100_000;
const PAUSE_MS = SPIN_NS / 1e6;

/** How long requests must have come without a pause: longer than any burst of a paced board. */
const STREAK_MS = 2;

export class SpinPolicy {
  #lastServedMs = 0;
  #streakStartMs = 0;

  woke(nowMs: number): void {
    if (nowMs - this.#lastServedMs > PAUSE_MS) this.#streakStartMs = nowMs;
  }

  served(nowMs: number): void {
    this.#lastServedMs = nowMs;
  }

  spinNs(nowMs: number): number {
    return nowMs - this.#streakStartMs > STREAK_MS ? SPIN_NS : 0;
  }
}
