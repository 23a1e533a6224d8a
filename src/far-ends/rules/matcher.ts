/**
 * Finds requests in a stream. It follows every way in which a pattern may still match, all at once
 * and a byte at a time (a Pike machine). No byte is looked at twice, and pieces make no difference.
 */
import { type Node, type Pattern, reachable } from './pattern.js';

export const MAX_REQUEST_BYTES = 4096;

const [CR, LF] = [0x0d, 0x0a];

/** One way in which a request may be coming. Offsets count from the start of the stream. */
interface Attempt<Rule> {
  readonly rule: Rule;
  readonly start: number;
  readonly node: Node;
  /** The offsets that its marks have noted, by slot. */
  readonly marks: readonly (number | undefined)[];
}

export interface Match<Rule> {
  readonly rule: Rule;
  /** Group 0 is the whole request. */
  group(number: number): Uint8Array;
}

export class Matcher<Rule extends { readonly pattern: Pattern }> {
  /** A measure of the work that has been done. */
  steps = 0;

  readonly #unmatched: (byte: number) => void;
  #rules: readonly Rule[] = [];
  /** The rules whose request can begin with each byte, found as needed. */
  #beginners: (readonly Rule[] | undefined)[] = [];
  /** By their start, then by their rule, and then as their pattern prefers. */
  #attempts: Attempt<Rule>[] = [];
  /** The bytes from `#judged` up to `#offset`, each at its offset modulo the length. */
  readonly #ring = new Uint8Array(MAX_REQUEST_BYTES);
  #judged = 0;
  #offset = 0;
  #atStart = true;

  /** `unmatched` gets each byte as soon as it can be part of no request. */
  constructor(unmatched: (byte: number) => void) {
    this.#unmatched = unmatched;
  }

  /** The bytes that may yet become a request. */
  get partial(): number[] {
    return Array.from(this.#bytes(this.#judged, this.#offset));
  }

  setRules(rules: readonly Rule[]): void {
    const kept = new Set(rules);
    this.#rules = rules;
    this.#beginners = [];
    this.#keep(this.#attempts.filter(({ rule }) => kept.has(rule)));
  }

  /** Gives the request that `byte` completes. Its groups must be read before the next byte. */
  push(byte: number): Match<Rule> | undefined {
    const start = this.#offset;
    const attempts = this.#attempts;
    const beginners = this.#beginnersOf(byte);
    if (beginners.length > 0) {
      const taken = new Set(attempts.map(({ node }) => node));
      for (const rule of beginners)
        this.#follow({ rule, start, node: rule.pattern.first, marks: [] }, attempts, taken);
    }
    this.#ring[this.#offset++ % MAX_REQUEST_BYTES] = byte;
    this.#atStart = byte === CR || byte === LF;
    this.steps++;
    if (attempts.length === 0) return void this.#keep(attempts);

    const next: Attempt<Rule>[] = [];
    const taken = new Set<Node>();
    for (const { rule, start, node, marks } of attempts) {
      if (node.type === 'byte' && node.accepts(byte))
        this.#follow({ rule, start, node: node.next, marks }, next, taken);
    }
    const complete = next.find(({ node }) => node.type === 'match');
    if (complete) return this.#accept(complete);
    this.#keep(next.filter(({ start }) => this.#offset - start < MAX_REQUEST_BYTES));
    return undefined;
  }

  /** What has come so far will not be completed. */
  giveUp(): void {
    this.#keep([]);
  }

  #beginnersOf(byte: number): readonly Rule[] {
    return (this.#beginners[byte] ??= this.#rules.filter(({ pattern }) => {
      const nodes = reachable(pattern.first);
      this.steps += nodes.length;
      return nodes.some((node) => node.type === 'byte' && node.accepts(byte));
    }));
  }

  /** Adds to `into` all that `attempt` leads to without a byte, unless a better one has `taken` it. */
  #follow(attempt: Attempt<Rule>, into: Attempt<Rule>[], taken: Set<Node>): void {
    const { rule, start } = attempt;
    const stack = [attempt];
    for (let each; (each = stack.pop()); this.steps++) {
      const { node, marks } = each;
      if (taken.has(node)) continue;
      taken.add(node);
      if (node.type === 'fork') {
        for (const way of node.ways.toReversed()) stack.push({ rule, start, node: way, marks });
      } else if (node.type === 'mark') {
        const noted = marks.slice();
        noted[node.slot] = this.#offset;
        stack.push({ rule, start, node: node.next, marks: noted });
      } else if (node.type === 'start') {
        if (this.#atStart) stack.push({ rule, start, node: node.next, marks });
      } else {
        into.push(each);
      }
    }
  }

  #accept({ rule, start, marks }: Attempt<Rule>): Match<Rule> {
    const slots = [start, this.#offset, ...marks.slice(2)];
    this.#rejectUpTo(start);
    this.#judged = this.#offset;
    this.#attempts = [];
    this.#atStart = true;
    return { rule, group: (n) => this.#bytes(slots[2 * n] ?? 0, slots[2 * n + 1] ?? 0) };
  }

  #keep(attempts: Attempt<Rule>[]): void {
    this.#attempts = attempts;
    this.#rejectUpTo(attempts.at(0)?.start ?? this.#offset);
  }

  #rejectUpTo(offset: number): void {
    while (this.#judged < offset) this.#unmatched(this.#ring[this.#judged++ % MAX_REQUEST_BYTES]);
  }

  #bytes(start: number, end: number): Uint8Array {
    return new Uint8Array(end - start).map((_, i) => this.#ring[(start + i) % MAX_REQUEST_BYTES]);
  }
}
