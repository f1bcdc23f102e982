import { UserError } from '../../domain/errors.ts';
import type { ApprovalRequest, Usage } from '../../domain/session.ts';
import { keepStart, oneLine } from '../../domain/text.ts';
import { parseResponse } from '../../protocol/parse.ts';
import { renderInstructions, renderPreamble, type Instructions, type Said } from '../../protocol/preamble.ts';
import { ContextLost, type AgentChannel } from '../channel.ts';
import type { Conversation, Outcome, TurnEvent, TurnRequest } from '../contract.ts';
import { presentable } from './events.ts';
import { AgentFailure, explainBadResponse, explainFailure } from '../failure.ts';
import { splitModel } from '../model-ids.ts';
import { toParts } from '../parts.ts';
import type { Backend } from '../backend.ts';
import { projectInstructions } from '../repository-settings.ts';
import { timerMs, type Recipe, type Runtimes } from './runtimes.ts';

/** How long a CLI has to stop by itself and report its tokens. Ending it may take a second more. */
const STOP_GRACE_MS = 500;
const APPROVAL_CHARACTERS = 100_000;

export interface TurnSetup {
  backend: Backend;
  launch: Recipe;
  open(): Promise<AgentChannel>;
  runtimes: Runtimes;
  /** Absent for a one-shot prompt. */
  session?: string;
}

/** One request, from its instructions to its outcome. */
export class Turn {
  readonly #setup: TurnSetup;
  readonly #request: TurnRequest;
  readonly #halt = new AbortController();
  readonly #usage: Usage = { input: 0, output: 0 };
  #conversation: Conversation | undefined;
  #channel: AgentChannel | undefined;
  #heardFromAgent = false;
  #approvals: Promise<unknown> = Promise.resolve();

  constructor(setup: TurnSetup, request: TurnRequest) {
    this.#setup = setup;
    this.#request = request;
    if (request.conversation?.backend === setup.backend.name) this.#conversation = request.conversation;
  }

  readonly stop = (): void => this.#halt.abort();

  async run(): Promise<Outcome> {
    const { signal, caller, onOutcome } = this.#request;
    const seconds = caller.config.turn_timeout;
    const timeout = new AgentFailure('timeout', `A turn may take ${seconds} s.`);
    const timer = setTimeout(() => this.#halt.abort(timeout), timerMs(seconds));
    signal.addEventListener('abort', this.stop);
    if (signal.aborted) this.stop();
    try {
      const outcome = await this.#attempt(timeout);
      onOutcome?.(outcome);
      return outcome;
    } finally {
      clearTimeout(timer);
      signal.removeEventListener('abort', this.stop);
      await this.#putAway();
    }
  }

  async #attempt(timeout: AgentFailure): Promise<Outcome> {
    try {
      const instructions = this.#instructions();
      return this.#judge(await this.#converse(instructions), instructions);
    } catch (error) {
      const { aborted, reason } = this.#halt.signal;
      if (aborted && reason !== timeout) return { state: 'stopped', ...this.#unfinished() };
      const cause = aborted ? timeout : error;
      const { backend, launch } = this.#setup;
      if (!(cause instanceof AgentFailure || cause instanceof UserError))
        launch.log.warn({ err: cause }, 'turn failed');
      return { state: 'failed', message: explainFailure(cause, backend), ...this.#unfinished() };
    }
  }

  #instructions(): Instructions {
    const { backend, launch } = this.#setup;
    const project = launch.repositorySettings === 'ignore' ? projectInstructions(backend, launch.cwd) : '';
    return renderInstructions(launch.oneShot ? 'one-shot' : 'turn', project, this.#request.caller);
  }

  async #converse(instructions: Instructions): Promise<string> {
    const { backend, launch, open, runtimes, session } = this.#setup;
    let kept = session ? await runtimes.take(session, launch, this.#conversation?.id) : undefined;
    for (;;) {
      this.#channel = kept ?? (await open());
      try {
        return await this.#send(this.#channel, instructions);
      } catch (error) {
        const diedIdle = kept && !this.#heardFromAgent && error instanceof AgentFailure && error.kind === 'crash';
        const lost = error instanceof ContextLost && this.#conversation;
        if (this.#halt.signal.aborted || !(lost || diedIdle)) throw error;
        if (lost) {
          this.#conversation = undefined;
          const text = `${backend.label} could not resume its conversation, so it is given the transcript instead.`;
          this.#emit({ type: 'notice', text: `${text} (${oneLine(error.message, 200)})` });
        }
        await this.#channel.close();
        kept = undefined;
      }
    }
  }

  async #send(channel: AgentChannel, instructions: Instructions): Promise<string> {
    const { caller, prompt, images, model, reasoning } = this.#request;
    const { signal } = this.#halt;
    signal.throwIfAborted();
    const held = this.#conversation?.bootstrap;
    const preamble = renderPreamble(instructions, { held, missing: this.#missing() }, caller);
    const sent = channel.send({
      resume: this.#conversation?.id,
      parts: toParts(preamble, prompt, images),
      model: splitModel(model).id,
      reasoning,
      signal,
      entered: (id) => {
        if (id !== this.#conversation?.id) this.#conversation = { backend: this.#setup.backend.name, id };
      },
      spent: (usage) => this.#spend(usage),
      emit: (event) => this.#emit(event),
      approve: (request) => this.#approve(request),
    });
    const overdue = new Promise<string>((resolve) => {
      signal.addEventListener('abort', () => setTimeout(resolve, STOP_GRACE_MS, '').unref());
    });
    const raw = await Promise.race([sent, overdue]);
    signal.throwIfAborted();
    return raw;
  }

  /** What the context may lack. Only a successful turn proves that a replay has arrived. */
  #missing(): Said[] {
    if (!this.#conversation?.bootstrap) return this.#request.history();
    if (!this.#conversation.unfinished) return [];
    const history = this.#request.history();
    return history.slice(history.findLastIndex(({ kind }) => kind === 'answer') + 1);
  }

  #judge(raw: string, { marker }: Instructions): Outcome {
    const parsed = parseResponse(raw);
    const usage = this.#usage;
    // After a bad response the next turn repeats the instructions, but needs no replay.
    const bootstrap = 'response' in parsed ? marker : 'unheeded';
    const conversation = this.#conversation && {
      backend: this.#conversation.backend,
      id: this.#conversation.id,
      bootstrap,
    };
    if ('response' in parsed) return { state: 'completed', response: parsed.response, usage, conversation };
    const message = explainBadResponse(raw, parsed.diagnostics, this.#setup.backend);
    return { state: 'failed', message, usage, conversation };
  }

  /** A prompt that never reached the CLI is missing from its context too. */
  #unfinished(): Pick<Outcome, 'usage' | 'conversation'> {
    const unfinished = this.#setup.backend.forgetsUnanswered || !this.#heardFromAgent;
    return { usage: this.#usage, conversation: this.#conversation && { ...this.#conversation, unfinished } };
  }

  /** Closing is the one sure way to end the commands of a turn that was cut short. */
  async #putAway(): Promise<void> {
    const { launch, runtimes, session } = this.#setup;
    const [channel, context] = [this.#channel, this.#conversation?.id];
    const cutShort = this.#halt.signal.aborted;
    this.stop();
    if (!cutShort && session && context && channel?.reusable()) {
      runtimes.keep(session, channel, launch, context, this.#request.caller.config.agent_idle_timeout);
    } else await channel?.close();
  }

  #spend({ input, output, cost }: Usage): void {
    this.#heardFromAgent ||= input + output > 0;
    this.#usage.input += input;
    this.#usage.output += output;
    if (cost !== undefined) this.#usage.cost = (this.#usage.cost ?? 0) + cost;
  }

  #emit(event: TurnEvent): void {
    this.#heardFromAgent ||= event.type === 'tool';
    const shown = presentable(event, this.#setup.launch.cwd);
    if (shown && !this.#halt.signal.aborted) this.#request.onEvent(shown);
  }

  /** The user is asked one thing at a time. */
  #approve({ title, detail }: ApprovalRequest): Promise<boolean> {
    const { signal } = this.#halt;
    const shown = presentable({ type: 'tool', text: title }, this.#setup.launch.cwd)?.text ?? '';
    const request = { title: shown, detail: keepStart(detail, APPROVAL_CHARACTERS) };
    const choice = this.#approvals.then(() => !signal.aborted && this.#request.approve(request)).catch(() => false);
    this.#approvals = choice;
    return new Promise((resolve) => {
      const refuse = (): void => resolve(false);
      signal.addEventListener('abort', refuse);
      void choice.then(resolve).finally(() => signal.removeEventListener('abort', refuse));
    });
  }
}
