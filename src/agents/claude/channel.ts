import * as z from 'zod';
import type { ContextFill } from '../../domain/session.ts';
import { signalIfAlive } from '../../process/marked-processes.ts';
import { ContextLost, type AgentChannel, type Exchange, type Launch, type Reply } from '../channel.ts';
import { withPreamble, type Part } from '../parts.ts';
import { sandboxWanted } from '../sandbox.ts';
import { claudeEnvironment, copiedSettings, turnArguments, type Opening } from './arguments.ts';
import { failureOf, type AnyMessage, type Message } from './messages.ts';
import { answerRequest } from './permissions.ts';
import { removePlaceholders } from './placeholders.ts';
import { startClaude, type ClaudeProcess } from './process.ts';
import { Reporter, warnUnconfined } from './reporter.ts';
import { sandboxObstacle } from './sandbox-probe.ts';
import { settingsStamp, watchSettings } from './user-setup/settings-watch.ts';
import { setupWarnings } from './user-setup/setup.ts';

const contextUsage = z.object({ maxTokens: z.number() });

interface RunningTurn {
  exchange: Exchange;
  reporter: Reporter;
  /** Steers that Claude has not yet taken, by id. */
  steers: Map<string, (taken: boolean) => void>;
  resolve(result: Message<'result'>): void;
  reject(error: Error): void;
}

/** One `claude -p` process, with one conversation. */
export class ClaudeChannel implements AgentChannel {
  readonly #launch: Launch;
  readonly #context: ContextFill = { used: 0, size: 0 };
  /** Claude's open requests, which it may withdraw. */
  readonly #asked = new Map<string, AbortController>();
  #cli: ClaudeProcess | undefined;
  #turn: RunningTurn | undefined;
  #choice: Pick<Exchange, 'model' | 'reasoning'> | undefined;
  #conversation = '';
  #copied = '';
  #stamp = '';
  #endWatch = (): void => {};
  #sandboxed = false;
  #obstacle: string | undefined;
  /** Its processes before it ran any command. */
  #family: Promise<number[]> | undefined;
  #started = false;
  #tellsOfSteers = false;
  #atRest = false;

  constructor(launch: Launch) {
    this.#launch = launch;
  }

  reusable(): boolean {
    return this.#atRest && this.#cli?.running() === true && this.#copied === copiedSettings(this.#launch);
  }

  async warm(choice: Pick<Exchange, 'model' | 'reasoning'>): Promise<void> {
    if (this.#cli) return;
    this.#cli = await this.#start(choice);
    this.#atRest = true;
    this.#guardWhileIdle(this.#cli);
  }

  async send(exchange: Exchange): Promise<Reply> {
    this.#atRest = false;
    this.#endWatch();
    if (!this.#started && !this.#launch.oneShot)
      for (const text of setupWarnings(this.#launch)) exchange.emit({ type: 'warning', text });
    const cli = (this.#cli ??= await this.#start(exchange));
    await this.#choose(cli, exchange);
    exchange.signal.throwIfAborted();
    const reporter = new Reporter(exchange, this.#launch.cwd, this.#context);
    const result = await this.#run(cli, exchange, reporter);
    if (this.#sandboxed) removePlaceholders(this.#launch.cwd);
    // A sandbox ends what a command leaves running. Without one, only ending Claude does.
    else if (reporter.ranCommand && (await this.#hasStrays(cli))) this.#atRest = false;
    this.#guardWhileIdle(cli);
    // It may have been `/model`.
    if (!reporter.heardFromModel) this.#choice = undefined;
    // The parser says what was wrong with the last attempt.
    if (result.subtype === 'error_max_structured_output_retries') return reporter.offered;
    if (failed(result)) {
      const failure = Object.assign(failureOf(result, reporter.errorCode), { resetsAt: reporter.resetsAt });
      throw exchange.resume && !this.#started ? new ContextLost(failure.message) : failure;
    }
    // No model is asked when the CLI runs a command itself, or a hook of the user's blocks the prompt.
    return reporter.heardFromModel ? finalMessage(result) : { commandOutput: result.result };
  }

  steer(parts: Part[]): Promise<boolean> {
    const [cli, turn] = [this.#cli, this.#turn];
    if (!cli || !turn || !this.#tellsOfSteers) return Promise.resolve(false);
    return new Promise((resolve) => turn.steers.set(cli.say(parts), resolve));
  }

  family(): Promise<number[]> | undefined {
    return this.#cli?.family();
  }

  async close(): Promise<void> {
    this.#endWatch();
    // It saves the conversation after its result.
    if (!this.#turn) await this.#cli?.finish();
    await this.#cli?.end();
    if (this.#sandboxed) removePlaceholders(this.#launch.cwd);
  }

  async #start(exchange: Opening & Partial<Pick<Exchange, 'signal'>>): Promise<ClaudeProcess> {
    const launch = this.#launch;
    if (launch.permissions === 'auto' && sandboxWanted(launch)) {
      this.#obstacle = await sandboxObstacle(launch);
      this.#sandboxed = !this.#obstacle;
      if (this.#sandboxed) removePlaceholders(launch.cwd);
    }
    this.#copied = copiedSettings(launch);
    this.#stamp = settingsStamp([launch.cwd, launch.checkout]);
    this.#choice = { model: exchange.model, reasoning: exchange.reasoning };
    const args = await turnArguments(launch, exchange, this.#sandboxed);
    exchange.signal?.throwIfAborted();
    const env = claudeEnvironment(launch, this.#sandboxed);
    const cli = startClaude({ ...launch, env }, args, (message) => this.#onMessage(message));
    void cli.ended.then((failure) => {
      const refused =
        exchange.resume && !this.#started && /--resume|conversation|account|no message found/i.test(failure.message);
      this.#endTurn()?.reject(refused ? new ContextLost(failure.message) : failure);
    });
    return cli;
  }

  async #choose(cli: ClaudeProcess, { model, reasoning }: Exchange): Promise<void> {
    if (model !== this.#choice?.model) {
      await cli.request('set_model', { model });
      this.#context.size = 0;
    }
    if (reasoning !== this.#choice?.reasoning)
      await cli.request('apply_flag_settings', { settings: { effortLevel: reasoning } });
    this.#choice = { model, reasoning };
  }

  async #run(cli: ClaudeProcess, exchange: Exchange, reporter: Reporter): Promise<Message<'result'>> {
    if (!cli.running()) throw await cli.ended;
    const { preamble, parts, command, signal } = exchange;
    const interrupt = (): void => void cli.request('interrupt').catch(() => {});
    signal.addEventListener('abort', interrupt);
    return new Promise<Message<'result'>>((resolve, reject) => {
      this.#turn = { exchange, reporter, steers: new Map(), resolve, reject };
      cli.say(command ? asCommand(preamble, parts) : withPreamble(exchange));
    }).finally(() => signal.removeEventListener('abort', interrupt));
  }

  #endTurn(): RunningTurn | undefined {
    const turn = this.#turn;
    this.#turn = undefined;
    for (const settle of turn?.steers.values() ?? []) settle(false);
    return turn;
  }

  /** Claude reloads settings that appear, as by a rebase, and would run their hooks even on being asked to end. */
  #guardWhileIdle(cli: ClaudeProcess): void {
    const { trusted, repositorySettings, oneShot, cwd, checkout } = this.#launch;
    if (trusted || repositorySettings === 'ignore' || oneShot) return;
    if (settingsStamp([cwd, checkout]) !== this.#stamp) this.#atRest = false;
    if (!this.#atRest) return;
    this.#endWatch = watchSettings([cwd, checkout], this.#stamp, () => {
      this.#atRest = false;
      void cli.family().then((pids) => pids.forEach((pid) => signalIfAlive(pid, 'SIGKILL')));
    });
  }

  async #hasStrays(cli: ClaudeProcess): Promise<boolean> {
    const [before = [], now] = await Promise.all([this.#family, cli.family()]);
    return now.some((pid) => !before.includes(pid));
  }

  #onMessage(message: AnyMessage): void {
    const turn = this.#turn;
    if (message.type === 'control_request') return void this.#onRequest(message);
    if (message.type === 'control_cancel_request') return this.#asked.get(message.request_id)?.abort();
    if (!turn) return;
    if (message.type === 'stream_event') turn.reporter.onStream(message);
    else if (message.type === 'assistant') turn.reporter.onAssistant(message);
    else if (message.type === 'user') turn.reporter.onUser(message);
    else if (message.type === 'rate_limit_event') turn.reporter.onLimit(message);
    else if (message.type === 'result') this.#onResult(message, turn);
    else if (message.type === 'command_lifecycle') this.#onLifecycle(message, turn);
    else if (message.type === 'system') {
      if (message.subtype === 'init') this.#onInit(message, turn);
      turn.reporter.onSystem(message);
    }
  }

  #onInit({ session_id, sandbox_enabled }: Message<'system'>, { exchange, reporter }: RunningTurn): void {
    const first = !this.#started;
    this.#started = true;
    this.#enter(session_id, exchange, reporter);
    if (first && !this.#sandboxed && this.#launch.permissions !== 'read-only') this.#family = this.#cli?.family();
    if (this.#launch.oneShot) return;
    const obstacle = this.#sandboxed && sandbox_enabled === false ? 'it did not start' : this.#obstacle;
    if (obstacle && first && (!exchange.resume || exchange.fork)) warnUnconfined(exchange, obstacle);
    if (this.#context.size) return;
    // Otherwise the size is known only with the turn's result.
    this.#cli
      ?.request('get_context_usage', { detail: 'summary' })
      .then((usage) => reporter.fill({ size: contextUsage.parse(usage).maxTokens }))
      .catch(() => {});
  }

  #enter(id: string, exchange: Exchange, reporter: Reporter): void {
    if (this.#conversation && id !== this.#conversation) reporter.onCleared();
    this.#conversation = id;
    exchange.entered(id);
  }

  #onLifecycle({ command_uuid: id, state }: Message<'command_lifecycle'>, { steers }: RunningTurn): void {
    this.#tellsOfSteers = true;
    if (state === 'queued') return;
    steers.get(id)?.(state === 'started' || state === 'completed');
    steers.delete(id);
  }

  #onResult(result: Message<'result'>, { exchange, reporter, steers }: RunningTurn): void {
    reporter.onResult(result);
    if (this.#started && result.session_id) this.#enter(result.session_id, exchange, reporter);
    // A steer that came after the last model request starts another of Claude's turns, with a result of its own.
    if (steers.size > 0 && !failed(result)) return exchange.emit({ type: 'answer', text: finalMessage(result) });
    // A process that was refused may go on with its old login.
    this.#atRest = steers.size === 0 && reporter.errorCode !== 'authentication_failed';
    if (steers.size > 0) void this.#cli?.end();
    this.#endTurn()?.resolve(result);
  }

  async #onRequest({ request_id, request }: Message<'control_request'>): Promise<void> {
    const withdrawal = new AbortController();
    this.#asked.set(request_id, withdrawal);
    const response = await answerRequest(request, this.#launch, this.#turn?.exchange, withdrawal.signal);
    this.#asked.delete(request_id);
    if (!withdrawal.signal.aborted)
      this.#cli?.write({ type: 'control_response', response: { request_id, ...response } });
  }
}

function failed({ is_error, subtype }: Message<'result'>): boolean {
  return is_error || subtype !== 'success';
}

function finalMessage({ structured_output: output, result }: Message<'result'>): string {
  return output ? JSON.stringify(output) : result;
}

/** A command runs only from the start of the last text block. */
function asCommand(preamble: string, parts: Part[]): Part[] {
  const text = parts.flatMap((part) => (part.type === 'text' ? part.text : [])).join('');
  const images = parts.filter(({ type }) => type === 'image');
  return [...withPreamble({ preamble, parts: images }), { type: 'text', text }];
}
