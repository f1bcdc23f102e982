import { parseResponse } from '../../protocol/parse.ts';
import { ContextLost, type AgentChannel, type Exchange, type Launch, type Reply } from '../channel.ts';
import { withPreamble, type Part } from '../parts.ts';
import { ResponseError } from '../rpc.ts';
import { Connection, type Listener } from './connection.ts';
import type { Dialect } from './dialect.ts';
import { recognise } from './dialects/index.ts';
import * as messages from './messages.ts';
import { Meter } from './meter.ts';
import { Prompting } from './prompting.ts';

const REQUEST_HEADING = '---\n# Request\n\n';

/** An ACP agent, kept from turn to turn. */
export class AcpChannel implements AgentChannel {
  steer: AgentChannel['steer'];
  readonly #launch: Launch;
  readonly #dialect: Dialect;
  #connection: Connection | undefined;
  #meter = new Meter(false);
  /** Unset between prompts, and while a session that is being loaded replays its history. */
  #prompting: Prompting | undefined;
  #prefaceOwed = true;
  #asked = false;
  #answered = false;
  /** The model that the process was started for. */
  #model = '';
  #closed = false;

  constructor(launch: Launch, dialect: Dialect) {
    this.#launch = launch;
    this.#dialect = dialect;
  }

  reusable(): boolean {
    return (this.#answered || !this.#asked) && this.#connection?.rpc.running() === true;
  }

  async warm({ model }: Pick<Exchange, 'model'>): Promise<void> {
    // The first prompt reports a failure to start.
    (this.#connection ?? this.#start(this.#dialect, model)).greeting.catch(() => {});
  }

  async send(exchange: Exchange): Promise<Reply> {
    try {
      const connection = (this.#asked && this.#connection) || (await this.#connect(exchange));
      await connection.chooseModel(exchange.model);
      await connection.holdMode();
      const { parts, isCommand } = await this.#compose(connection, exchange);
      const text = await this.#converse(connection, exchange, parts);
      this.#answered = true;
      if (!isCommand) return text;
      const parsed = parseResponse(text);
      if (!('response' in parsed)) return { commandOutput: text };
      return exchange.preamble ? { commandOutput: parsed.response.answer } : text;
    } catch (error) {
      this.#prefaceOwed ||= !this.#answered;
      throw error instanceof ResponseError ? messages.failureOf(error) : error;
    }
  }

  family(): Promise<number[]> | undefined {
    return this.#connection?.rpc.family();
  }

  async close(): Promise<void> {
    this.#closed = true;
    const { rpc, dialect, sessionId } = this.#connection ?? {};
    await rpc?.end();
    if (this.#launch.oneShot && sessionId) dialect?.forget?.(this.#launch, sessionId);
  }

  #start(dialect: Dialect, model: string): Connection {
    const listener: Listener = {
      update: (update) => this.#onUpdate(update),
      request: (method, params) => this.#onRequest(method, params),
    };
    this.#model = model;
    return (this.#connection = new Connection(this.#launch, dialect, model, listener));
  }

  async #connect(exchange: Exchange): Promise<Connection> {
    if (exchange.fork) throw new ContextLost('It cannot move a conversation to another folder.');
    this.#asked = true;
    let connection = this.#connection ?? this.#start(this.#dialect, exchange.model);
    const { agentInfo, _meta: meta } = await connection.greeting;
    // What makes an agent ask may have to be set as it starts, and so may its model.
    const known = this.#dialect.names ? undefined : recognise(this.#launch, agentInfo?.name);
    if (known || this.#model !== exchange.model) {
      await connection.rpc.end();
      if (this.#closed) throw new Error('The channel was closed.');
      connection = this.#start(known ?? this.#dialect, exchange.model);
    }
    const { dialect } = connection;
    for (const { level, text } of this.#launch.oneShot ? [] : (dialect.notes?.(this.#launch) ?? []))
      if (level === 'warn') exchange.emit({ type: 'warning', text });
    this.#meter = new Meter(!exchange.resume);
    await connection.enter(exchange);
    if (meta?.steering?.supported || dialect.drainMethod)
      this.steer = async (parts) => this.#prompting?.steer(parts) ?? false;
    return connection;
  }

  /** A command runs only if nothing goes before it, and other text must not be taken for one. */
  async #compose(connection: Connection, exchange: Exchange): Promise<{ parts: Part[]; isCommand: boolean }> {
    const { dialect, start } = connection;
    const { command } = exchange;
    let [first, ...rest] = exchange.parts;
    if (command && first?.type === 'text') {
      const extra = dialect.commands?.(this.#launch).find(({ name }) => name === command);
      const advertised = async (): Promise<boolean> =>
        (await connection.commands()).some(({ name }) => name === command);
      if (extra?.expand) first = { type: 'text', text: extra.expand(first.text.slice(command.length + 1).trim()) };
      else if (extra || (await advertised())) return { parts: exchange.parts, isCommand: true };
    }
    const preface = this.#prefaceOwed && start.preface ? `${start.preface}\n\n` : '';
    this.#prefaceOwed = false;
    const risky = first?.type === 'text' && (dialect.takesForCommand ?? /^\s*\//).test(first.text);
    const preamble = preface + (exchange.preamble || (preface || risky ? REQUEST_HEADING : ''));
    return { parts: withPreamble({ preamble, parts: first ? [first, ...rest] : rest }), isCommand: false };
  }

  /** A reason for a refusal is sent as one more prompt. Many agents end a prompt at a refusal, without a word. */
  async #converse(connection: Connection, exchange: Exchange, opening: Part[]): Promise<string> {
    for (let parts = opening; ;) {
      exchange.signal.throwIfAborted();
      const prompting = (this.#prompting = new Prompting(this.#launch, connection, exchange));
      const running = prompting.run(parts, this.#meter);
      exchange.entered(connection.sessionId);
      const text = await running.finally(() => (this.#prompting = undefined));
      const { refusals } = prompting;
      const stuck = !text.trim() && parts === opening;
      const reasons = refusals.flatMap(({ reason, automatic }) => (reason && (stuck || !automatic) ? reason : []));
      if (reasons.length === 0) {
        const denied = refusals.at(-1)?.title;
        if (text.trim() || !denied || this.#launch.oneShot) return text;
        return JSON.stringify({ answer: `Stopped, because this was denied: ${denied}\n\nReply to say how to go on.` });
      }
      if (text.trim()) exchange.emit({ type: 'answer', text });
      parts = [{ type: 'text', text: reasons.join('\n\n') }];
    }
  }

  #onUpdate(update: messages.Update): void {
    const exchange = this.#prompting?.exchange;
    if (this.#meter.read(update, exchange) && exchange) {
      this.#prefaceOwed = true;
      exchange.emit({ type: 'compaction' });
    }
    this.#prompting?.add(update);
  }

  async #onRequest(method: string, params: unknown): Promise<object | undefined> {
    if (method === this.#connection?.dialect.drainMethod) return this.#prompting?.drain() ?? { items: [] };
    if (method !== 'session/request_permission') return undefined;
    return { outcome: (await this.#prompting?.decide(params)) ?? { outcome: 'cancelled' } };
  }
}
