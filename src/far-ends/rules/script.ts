/** Makes a rules file into what a device runs, and finds the mistakes that its schema cannot. */
import { NS_PER_MS } from '../../base/clock.js';
import { quoted, TtyfsError } from '../../base/errors.js';
import type { InputPins } from '../../hardware/line-event.js';
import type { KeyPath, ParsedFile } from '../../host/document/syntax.js';
import { bytesOfHex, bytesOfText } from './bytes.js';
import { Matcher, MAX_REQUEST_BYTES } from './matcher.js';
import { literalPattern, type Pattern } from './pattern.js';
import {
  FIRST_PINS,
  FIRST_STATE,
  GREETING_MS,
  type ReplyEntry,
  type RuleEntry,
  type RulesFile,
} from './schema.js';

/** For all the regexes of a file together. It bounds what one byte can cost. */
const MAX_REGEX_SIZE = 4096;
/** With the longest request, this bounds a reply. */
const MAX_GROUPS_SENT = 256;
/** The search for rules that others hide is given up after so much work. */
const MAX_CHECK_STEPS = 200_000;

export interface Reply {
  /** Bytes, and the numbers of the request's groups that go between them. */
  readonly parts: readonly (Uint8Array | number)[];
  readonly afterNs: number;
  readonly pins: Partial<InputPins> | undefined;
  readonly goto: string | undefined;
}

export interface Rule {
  readonly pattern: Pattern | undefined;
  readonly onOpen: boolean;
  readonly everyNs: number | undefined;
  /** Undefined if it holds in all. */
  readonly states: readonly string[] | undefined;
  readonly replies: readonly Reply[];
  readonly cycle: boolean;
}

export type RequestRule = Rule & { readonly pattern: Pattern };

export interface Script {
  readonly strict: boolean;
  readonly start: string;
  readonly pins: InputPins;
  readonly rules: readonly Rule[];
  /** What will hardly work as it was meant. */
  readonly warnings: readonly string[];
}

export function holdsIn({ states }: Rule, state: string | undefined): boolean {
  return !states || states.some((each) => each === state);
}

export function requestRules(rules: readonly Rule[], state: string | undefined): RequestRule[] {
  return rules.filter((rule): rule is RequestRule => !!rule.pattern && holdsIn(rule, state));
}

const toNs = (ms: number): number => Math.round(ms * NS_PER_MS);

class Compiler {
  readonly #file: ParsedFile;
  readonly #warnings: string[] = [];
  /** The request of each rule that has only one. */
  readonly #literals = new Map<Pattern | undefined, Uint8Array>();
  #regexRoom = MAX_REGEX_SIZE;

  constructor(file: ParsedFile) {
    this.#file = file;
  }

  async script({ strict = false, start = FIRST_STATE, ...content }: RulesFile): Promise<Script> {
    const rules: Rule[] = [];
    for (const [i, entry] of content.rules.entries())
      rules.push(await this.#rule(['rules', i], entry));
    this.#checkStates(rules, start);
    this.#checkHidden(rules);
    const pins = { ...FIRST_PINS, ...content.pins };
    return { strict, start, pins, rules, warnings: this.#warnings };
  }

  #refuse(path: KeyPath, why: string): never {
    throw new TtyfsError(`${this.#file.where(path)}: ${why}`);
  }

  #checkApart<T extends object>(path: KeyPath, entry: T, ...keys: (keyof T & string)[]): void {
    const [first, second] = keys.filter((key) => entry[key] !== undefined);
    if (second) this.#refuse([...path, second], `this does not go with '${first}'; keep one`);
  }

  async #rule(path: KeyPath, entry: RuleEntry): Promise<Rule> {
    const { when, onOpen = false, everyMs, state, replies, cycle = false } = entry;
    if (!when && !onOpen && !everyMs)
      this.#refuse(path, 'nothing sets this rule off; give when, onOpen or everyMs');
    this.#checkApart(path, entry, 'when', 'onOpen', 'everyMs');
    this.#checkApart(path, entry, 'send', 'replies');
    const pattern = when ? await this.#pattern([...path, 'when'], when) : undefined;
    const shared = { afterMs: onOpen ? GREETING_MS : 0, ...entry };
    const reply = (at: KeyPath, own: ReplyEntry): Reply => {
      this.#checkApart(at, own, 'send', 'hex');
      this.#checkApart(at, { everyMs, ...own }, 'everyMs', 'afterMs');
      const { hex, send = hex ? { hex } : '', afterMs, pins, goto } = { ...shared, ...own };
      return { parts: this.#parts(at, send, pattern), afterNs: toNs(afterMs), pins, goto };
    };
    this.#checkApart(path, entry, 'everyMs', 'afterMs');
    return {
      pattern,
      onOpen,
      everyNs: everyMs && toNs(everyMs),
      states: typeof state === 'string' ? [state] : state,
      replies: replies?.map((each, i) =>
        reply([...path, 'replies', i], typeof each === 'string' ? { send: each } : each),
      ) ?? [reply([...path, 'send'], {})],
      cycle,
    };
  }

  async #pattern(path: KeyPath, when: NonNullable<RuleEntry['when']>): Promise<Pattern> {
    if (typeof when === 'string') return this.#literal(path, bytesOfText(when));
    this.#checkApart(path, when, 'hex', 'regex');
    if (when.hex) return this.#literal(path, bytesOfHex(when.hex));
    if (when.regex === undefined) this.#refuse(path, 'this is empty; give hex or regex');
    return this.#regex([...path, 'regex'], when.regex);
  }

  #literal(path: KeyPath, bytes: Uint8Array): Pattern {
    if (bytes.length > MAX_REQUEST_BYTES)
      this.#refuse(path, `this request is over ${MAX_REQUEST_BYTES} bytes; match it in parts`);
    const pattern = literalPattern(bytes);
    this.#literals.set(pattern, bytes);
    return pattern;
  }

  async #regex(path: KeyPath, source: string): Promise<Pattern> {
    const { regexPattern } = await import('./regex.js');
    let regex;
    try {
      regex = regexPattern(source, this.#regexRoom);
    } catch (error) {
      if (!(error instanceof TtyfsError)) throw error;
      this.#refuse(path, error.message);
    }
    this.#regexRoom -= regex.size;
    if (regex.openEnded) {
      this.#warnings.push(
        `${this.#file.where(path)}: this matches as soon as it can, and leaves the rest of a ` +
          'longer request; end it with what ends the request, such as \\r',
      );
    }
    return regex;
  }

  #parts(path: KeyPath, send: string | { hex: string }, pattern?: Pattern): Reply['parts'] {
    if (typeof send !== 'string') return [bytesOfHex(send.hex)];
    const groups = pattern?.groups;
    if (!groups) return [bytesOfText(send)];
    const pieces = send.split(/(\$\$|\$\d|\$\{\w+\})/);
    if (pieces.length > 2 * MAX_GROUPS_SENT + 1)
      this.#refuse(path, `this has more than ${MAX_GROUPS_SENT} of $1 and the like; use fewer`);
    return pieces.map((piece, i) => {
      if (i % 2 === 0) return bytesOfText(piece);
      if (piece === '$$') return bytesOfText('$');
      return (
        groups.get(piece.replace(/\W/g, '')) ??
        this.#refuse(path, `the regex has no group ${piece}; add one, or write $$ for a dollar`)
      );
    });
  }

  #checkStates(rules: readonly Rule[], start: string): void {
    const gotos = rules.flatMap(({ replies }) => replies.map(({ goto }) => goto));
    const entered = new Set([start, ...gotos]);
    for (const [i, { states }] of rules.entries()) {
      const lost = states?.find((state) => !entered.has(state));
      if (lost === undefined) continue;
      const why = `the device never enters ${quoted(lost)}; name it in a goto, or as the file's start`;
      this.#refuse(['rules', i, 'state'], why);
    }
  }

  /** Tries each rule's own request on the rules, as "AT" would keep "ATI" from ever matching. */
  #checkHidden(rules: readonly Rule[]): void {
    const matchers = new Map<string | undefined, Matcher<RequestRule>>();
    let steps = 0;
    for (const [i, rule] of rules.entries()) {
      const request = this.#literals.get(rule.pattern);
      if (!request || steps > MAX_CHECK_STEPS) continue;
      const state = rule.states?.[0];
      let matcher = matchers.get(state);
      if (!matcher) {
        matchers.set(state, (matcher = new Matcher(() => {})));
        matcher.setRules(requestRules(rules, state));
      }
      let winner: Rule | undefined;
      matcher.steps = 0;
      for (const byte of request)
        if (matcher.steps > MAX_CHECK_STEPS || (winner = matcher.push(byte)?.rule)) break;
      steps += matcher.steps;
      if (!winner || winner === rule) continue;
      this.#warnings.push(
        `${this.#file.where(['rules', i, 'when'])}: rules.${rules.indexOf(winner)} takes this ` +
          "request first; make each request whole, with its line end, or use 'replies'",
      );
    }
  }
}

export function scriptOf(content: RulesFile, file: ParsedFile): Promise<Script> {
  return new Compiler(file).script(content);
}
