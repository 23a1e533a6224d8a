/** Runs a script of rules on the line's clock. */
import { NS_PER_MS, sinceStartNs, type Timer } from '../../base/clock.js';
import type { FarEnd, FarEndContext } from '../far-end.js';
import { showBytes } from './bytes.js';
import { type Match, Matcher } from './matcher.js';
import { holdsIn, type RequestRule, requestRules, type Rule, type Script } from './script.js';
import { type Message, Sender } from './sender.js';
import { Unmatched } from './unmatched.js';

/** Matching goes on in another timer after so much work, which lets the host serve other calls. */
const STEPS_PER_TIMER = 500;
/**
 * Past a burst, each step of matching takes line time, and more than the host needs for it. So a
 * costly pattern holds up its own port, and not the clock that all ports share.
 */
const STEP_NS = 500;
const BURST_NS = 20 * NS_PER_MS;

/** A rule that goes off by itself. */
interface Ticker {
  readonly rule: Rule;
  readonly everyNs: number;
  readonly timer: Timer;
  /** Its tick, until that has left. No timer runs meanwhile, so ticks cannot pile up. */
  waiting?: Message;
}

function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}

export class RulesDevice implements FarEnd {
  readonly #script: Script;
  readonly #context: FarEndContext;
  readonly #unmatched: Unmatched;
  readonly #matcher: Matcher<RequestRule>;
  readonly #sender: Sender;
  readonly #work: Timer;
  readonly #tickers: Ticker[];
  /** How often each rule has gone off. */
  readonly #turns = new Map<Rule, number>();
  /** What has come and is not yet matched. The port is held up while replies are. */
  readonly #inbox: { bytes: Uint8Array; damaged: boolean }[] = [];
  readonly #awaitingDrain: (() => void)[] = [];
  #state: string;
  #requests = 0;
  #powerChanged = false;
  /** When the matching so far is paid for, since the board's start. */
  #paidNs = -Infinity;

  constructor(script: Script, context: FarEndContext) {
    const { clock, uart } = context;
    this.#script = script;
    this.#context = context;
    this.#state = script.start;
    this.#unmatched = new Unmatched(context);
    this.#matcher = new Matcher((byte) => this.#unmatched.add(byte));
    this.#matcher.setRules(requestRules(script.rules, script.start));
    this.#sender = new Sender(context, (message) => this.#sent(message));
    this.#work = clock.timer(() => this.#catchUp());
    this.#tickers = script.rules.flatMap((rule) => {
      if (!rule.everyNs) return [];
      const timer = clock.timer(() => this.#tick(ticker));
      const ticker: Ticker = { rule, everyNs: rule.everyNs, timer };
      return ticker;
    });
    const powerChanged = (): void => {
      this.#powerChanged = true;
      this.#workSoon();
    };
    uart.listener = {
      plugged: () => uart.port.powered && powerChanged(),
      portPower: powerChanged,
      data: (bytes, errors) => {
        this.#inbox.push({ bytes: Uint8Array.from(bytes), damaged: errors !== 0 });
        this.#workSoon();
      },
    };
    context.enter(() => uart.setPins(script.pins));
  }

  get unmatched(): number {
    return this.#unmatched.count;
  }

  /** A program that ends in the middle of a request fails too. */
  get verdict(): string | undefined {
    const { partial } = this.#matcher;
    const count = this.unmatched + partial.length;
    if (!this.#script.strict || count === 0) return undefined;
    const shown = showBytes([...this.#unmatched.first, ...partial], count);
    return `${this.#context.port} sent ${counted(count, 'byte')} that no rule matches: ${shown}`;
  }

  state(): string {
    const { partial } = this.#matcher;
    const hasStates = this.#script.rules.some(({ replies }) => replies.some(({ goto }) => goto));
    return [
      hasStates && `in state ${this.#state}`,
      `${counted(this.#requests, 'request')} matched`,
      `${counted(this.unmatched, 'byte')} unmatched`,
      partial.length > 0 && `waiting for the rest of ${showBytes(partial)}`,
    ]
      .filter(Boolean)
      .join(', ');
  }

  drained(): Promise<void> {
    return new Promise((resolve) => {
      this.#awaitingDrain.push(resolve);
      this.#context.enter(() => this.#workSoon());
    });
  }

  close(): Promise<void> {
    this.#context.uart.listener = {};
    this.#context.enter(() => {
      // What was held up is still judged, though no reply can leave.
      while (this.#inbox.length > 0) this.#takeByte();
      this.#matcher.giveUp();
      this.#unmatched.report();
      this.#sender.close();
      this.#work.disarm();
      for (const { timer } of this.#tickers) timer.disarm();
    });
    for (const resolve of this.#awaitingDrain.splice(0)) resolve();
    return Promise.resolve();
  }

  #workSoon(): void {
    this.#work.armAt(this.#context.clock.nowNs());
  }

  #catchUp(): void {
    if (this.#powerChanged) this.#followPower();
    const { clock, uart } = this.#context;
    const untilPaidNs = (): number => Math.ceil(this.#paidNs - sinceStartNs(clock));
    if (untilPaidNs() <= 0) this.#match();
    const behind = this.#inbox.length > 0;
    uart.setPaused(behind && (this.#sender.full || untilPaidNs() > 0));
    if (!behind) for (const resolve of this.#awaitingDrain.splice(0)) resolve();
    else if (!this.#sender.full) this.#work.armAt(clock.nowNs() + Math.max(untilPaidNs(), 0));
  }

  #match(): void {
    const matcher = this.#matcher;
    matcher.steps = 0;
    while (this.#inbox.length > 0 && !this.#sender.full && matcher.steps < STEPS_PER_TIMER) {
      const reply = this.#takeByte();
      if (reply) this.#sender.add(reply);
    }
    const earliestNs = sinceStartNs(this.#context.clock) - BURST_NS;
    this.#paidNs = Math.max(this.#paidNs, earliestNs) + matcher.steps * STEP_NS;
  }

  /** Gives the reply to the request that it completes. */
  #takeByte(): Message | undefined {
    const [piece] = this.#inbox;
    const [byte] = piece.bytes;
    piece.bytes = piece.bytes.subarray(1);
    if (piece.bytes.length === 0) this.#inbox.shift();
    if (piece.damaged) {
      this.#matcher.giveUp();
      return void this.#unmatched.add(byte);
    }
    const match = this.#matcher.push(byte);
    if (!match) return undefined;
    this.#requests++;
    return this.#setOff('reply', match.rule, match);
  }

  #followPower(): void {
    this.#powerChanged = false;
    this.#sender.dropUnasked();
    for (const ticker of this.#tickers) {
      ticker.waiting = undefined;
      ticker.timer.disarm();
    }
    if (!this.#context.uart.port.powered) return;
    const greetings = this.#script.rules.filter(
      (rule) => rule.onOpen && holdsIn(rule, this.#state),
    );
    for (const rule of greetings) this.#sender.add(this.#setOff('greeting', rule));
    for (const ticker of this.#tickers) this.#schedule(ticker);
  }

  /** Takes the rule's next reply, and enters its state. */
  #setOff(kind: Message['kind'], rule: Rule, match?: Match<Rule>): Message {
    const { replies, cycle } = rule;
    const turn = this.#turns.get(rule) ?? 0;
    this.#turns.set(rule, turn + 1);
    const { parts, afterNs, pins, goto } =
      replies[cycle ? turn % replies.length : Math.min(turn, replies.length - 1)];
    const bytes = Buffer.concat(
      parts.map((part) => (typeof part === 'number' ? match!.group(part) : part)),
    );
    if (goto !== undefined && goto !== this.#state) this.#enter(goto);
    return { kind, bytes, pins, dueNs: sinceStartNs(this.#context.clock) + afterNs };
  }

  #enter(state: string): void {
    this.#state = state;
    this.#matcher.setRules(requestRules(this.#script.rules, state));
    for (const ticker of this.#tickers) this.#schedule(ticker);
  }

  /** Leaves a timer that runs as it is. `lastNs` is when the interval began. */
  #schedule({ rule, everyNs, timer, waiting }: Ticker, lastNs?: number): void {
    const { clock, uart } = this.#context;
    if (waiting || !uart.port.powered || !holdsIn(rule, this.#state)) return timer.disarm();
    const dueNs = (lastNs ?? sinceStartNs(clock)) + everyNs - clock.originNs;
    if (!timer.armed) timer.armAt(Math.max(dueNs, clock.nowNs()));
  }

  #tick(ticker: Ticker): void {
    ticker.waiting = this.#setOff('tick', ticker.rule);
    ticker.timer.disarm();
    this.#sender.add(ticker.waiting);
  }

  #sent(message: Message): void {
    if (this.#inbox.length > 0) this.#workSoon();
    const ticker = this.#tickers.find(({ waiting }) => waiting === message);
    if (!ticker) return;
    ticker.waiting = undefined;
    this.#schedule(ticker, message.dueNs);
  }
}
