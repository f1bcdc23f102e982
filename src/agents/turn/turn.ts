import { UserError } from '../../domain/errors.ts';
import type { Prompt } from '../../domain/records.ts';
import type { Decision, Usage } from '../../domain/session.ts';
import { oneLine } from '../../domain/text.ts';
import { parseResponse } from '../../protocol/parse.ts';
import { renderPreamble, renderRepair, type Instructions } from '../../protocol/preamble.ts';
import type { AgentResponse } from '../../protocol/response.ts';
import type { Backend } from '../backend.ts';
import { ContextLost, type AgentChannel, type Exchange, type Reply } from '../channel.ts';
import type { Conversation, Outcome, Steering, TurnRequest } from '../contract.ts';
import type { ChannelEvent, Permission } from '../events.ts';
import { AgentFailure, explainBadResponse, explainFailure, limitOf } from '../failure.ts';
import { splitModel } from '../model-ids.ts';
import { commandIn, toParts } from '../parts.ts';
import { plausible } from './usage.ts';
import { Deadline } from './deadline.ts';
import { FORGOTTEN, instructionsToSend, missingHistory, UNHEEDED } from './delivery.ts';
import { Narration } from './narration.ts';
import { presentPermission } from './permission.ts';
import { asPrinted } from './plain-text.ts';
import type { Recipe, Runtimes } from './runtimes.ts';

/** How long a CLI has to stop by itself and report its tokens. Ending it may take a second more. */
const STOP_GRACE_MS = 500;
const REFUSED: Decision = { allow: false };

export interface TurnSetup {
  backend: Backend;
  launch: Recipe;
  instructions: Instructions;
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
  readonly #narration: Narration;
  readonly #deadline: Deadline;
  readonly #timeout: AgentFailure;
  /** Settles once the prompt is in a context, or never will be. */
  readonly #entered: Promise<void>;
  #onEntered = (): void => {};
  #conversation: Conversation | undefined;
  #channel: AgentChannel | undefined;
  #phase: 'asking' | 'repairing' | 'over' = 'asking';
  #heardFromAgent = false;
  #compacted = false;
  #plan: string | undefined;
  #approvals: Promise<unknown> = Promise.resolve();

  constructor(setup: TurnSetup, request: TurnRequest) {
    this.#setup = setup;
    this.#request = request;
    if (request.conversation?.backend === setup.backend.name) this.#conversation = request.conversation;
    this.#narration = new Narration(setup.launch.cwd, request.onEvent);
    this.#entered = new Promise((resolve) => (this.#onEntered = resolve));
    const seconds = request.caller.config.turn_timeout;
    this.#timeout = new AgentFailure('timeout', `A turn may take ${seconds} s.`);
    this.#deadline = new Deadline(seconds, () => this.#halt.abort(this.#timeout));
  }

  readonly stop = (): void => this.#halt.abort();

  async run(): Promise<Outcome> {
    const { signal, onOutcome } = this.#request;
    signal.addEventListener('abort', this.stop);
    if (signal.aborted) this.stop();
    try {
      const outcome = await this.#attempt();
      this.#phase = 'over';
      this.#narration.end();
      if (outcome.state === 'stopped') this.#narration.keepDraft();
      onOutcome?.(outcome);
      return outcome;
    } finally {
      this.#onEntered();
      this.#deadline.cancel();
      signal.removeEventListener('abort', this.stop);
      await this.#putAway();
    }
  }

  async steer({ prompt, images }: Prompt, onTaken: () => void): Promise<Steering> {
    await this.#entered;
    // A slash command is a turn of its own.
    if (this.#phase !== 'asking' || this.#halt.signal.aborted || commandIn(prompt)) return 'late';
    if (!this.#channel?.steer) return 'unsupported';
    const taken = await this.#channel.steer(toParts(prompt, images));
    if (!taken || this.#halt.signal.aborted) return 'late';
    this.#narration.pause();
    onTaken();
    return 'taken';
  }

  async #attempt(): Promise<Outcome> {
    try {
      const bootstrap = this.#conversation?.bootstrap;
      const reply = await this.#converse();
      if (typeof reply === 'string') return await this.#judge(reply);
      const response = { answer: asPrinted(reply.commandOutput).trim(), questions: [] };
      return { state: 'completed', response, command: true, ...this.#finished(bootstrap) };
    } catch (error) {
      const { aborted, reason } = this.#halt.signal;
      if (aborted && reason !== this.#timeout) return { state: 'stopped', ...this.#unfinished() };
      const cause = aborted ? this.#timeout : error;
      const { backend, launch } = this.#setup;
      if (!(cause instanceof AgentFailure || cause instanceof UserError))
        launch.log.warn({ err: cause }, 'turn failed');
      return { state: 'failed', message: explainFailure(cause, backend), limit: limitOf(cause), ...this.#unfinished() };
    }
  }

  async #converse(): Promise<Reply> {
    const { backend, launch, open, runtimes, session } = this.#setup;
    let kept = session ? await runtimes.take(session, launch, this.#conversation?.id) : undefined;
    for (;;) {
      this.#channel = kept ?? (await open());
      try {
        return await this.#send(this.#channel, this.#opening());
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

  #opening(): Pick<Exchange, 'preamble' | 'parts' | 'command'> {
    const { backend, instructions } = this.#setup;
    const { caller, prompt, images, permissions, history, notes } = this.#request;
    const delivery = {
      instructions: instructionsToSend(backend, this.#conversation, instructions.marker),
      missing: missingHistory(this.#conversation, history),
      notes,
      planning: permissions === 'plan',
    };
    const preamble = renderPreamble(instructions, delivery, caller);
    return { preamble, parts: toParts(prompt, images), command: commandIn(prompt) };
  }

  async #send(channel: AgentChannel, content: Pick<Exchange, 'preamble' | 'parts' | 'command'>): Promise<Reply> {
    const { model, reasoning, todos = [] } = this.#request;
    const { signal } = this.#halt;
    signal.throwIfAborted();
    const interrupt = new AbortController();
    // A CLI that stops its command leaves that command's children with no parent to be found by.
    const onHalt = (): void => void Promise.allSettled([channel.family()]).then(() => interrupt.abort());
    signal.addEventListener('abort', onHalt);
    const sent = channel.send({
      ...content,
      ...{ reasoning, todos },
      signal: interrupt.signal,
      resume: this.#conversation?.id,
      fork: this.#conversation?.imported ? { at: this.#conversation.position } : undefined,
      model: splitModel(model).id,
      entered: (id) => this.#enter(id),
      reached: (position) => void (this.#conversation &&= { ...this.#conversation, position }),
      spent: (usage) => this.#spend(usage),
      emit: (event) => this.#emit(event),
      approve: (request, withdrawn) => this.#approve(request, withdrawn),
    });
    const overdue = new Promise<string>((resolve) => {
      signal.addEventListener('abort', () => setTimeout(resolve, STOP_GRACE_MS, '').unref());
    });
    const reply = await Promise.race([sent, overdue]).finally(() => signal.removeEventListener('abort', onHalt));
    signal.throwIfAborted();
    return reply;
  }

  #enter(id: string): void {
    const { backend, instructions } = this.#setup;
    const before = this.#conversation;
    if (before?.imported) this.#conversation = { ...before, id, imported: undefined, position: undefined };
    else if (id !== before?.id) this.#conversation = { backend: backend.name, id, system: instructions.marker };
    this.#onEntered();
  }

  async #judge(raw: string): Promise<Outcome> {
    const parsed = parseResponse(raw);
    // A CLI that hands over a plan may have nothing to add.
    const planOnly = this.#plan ? { answer: '', questions: [] } : undefined;
    const response = 'response' in parsed ? parsed.response : (planOnly ?? (await this.#repair(parsed.diagnostics)));
    const { instructions, backend } = this.#setup;
    if (response) return { state: 'completed', response, plan: this.#plan, ...this.#finished(instructions.marker) };
    const message = explainBadResponse(raw, 'diagnostics' in parsed ? parsed.diagnostics : [], backend);
    return { state: 'failed', message, ...this.#finished(UNHEEDED) };
  }

  /** Asks once more. Whatever goes wrong with that, it is the first response that the user is shown. */
  async #repair(diagnostics: string[]): Promise<AgentResponse | undefined> {
    if (!this.#channel) return undefined;
    this.#phase = 'repairing';
    this.#narration.end();
    this.#emit({ type: 'progress', text: 'Asking for the response in the right form' });
    const parts = toParts(renderRepair(diagnostics, this.#request.caller), []);
    const reply = await this.#send(this.#channel, { preamble: '', parts }).catch(() => '');
    this.#halt.signal.throwIfAborted();
    const parsed = parseResponse(typeof reply === 'string' ? reply : '');
    return 'response' in parsed ? parsed.response : undefined;
  }

  #finished(bootstrap: string | undefined): Pick<Outcome, 'usage' | 'conversation'> {
    return this.#standing({ bootstrap, unfinished: undefined });
  }

  /** A prompt that never reached the CLI is missing from its context too. */
  #unfinished(): Pick<Outcome, 'usage' | 'conversation'> {
    return this.#standing({ unfinished: this.#setup.backend.forgetsUnanswered || !this.#heardFromAgent });
  }

  #standing(change: Partial<Conversation>): Pick<Outcome, 'usage' | 'conversation'> {
    const conversation = this.#conversation && { ...this.#conversation, ...change };
    if (this.#compacted && conversation?.bootstrap === this.#setup.instructions.marker)
      conversation.bootstrap = FORGOTTEN;
    return { usage: this.#usage, conversation };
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

  #spend(usage: Usage): void {
    const { input, output, cost } = plausible(usage);
    this.#heardFromAgent ||= input + output > 0;
    this.#usage.input += input;
    this.#usage.output += output;
    if (cost !== undefined) this.#usage.cost = (this.#usage.cost ?? 0) + cost;
    if (this.#phase !== 'over' && (input || output || cost))
      this.#request.onEvent({ type: 'usage', usage: { ...this.#usage } });
  }

  #emit(event: ChannelEvent): void {
    if (this.#phase === 'over') return;
    this.#heardFromAgent ||= ['tool', 'prose', 'thought'].includes(event.type);
    this.#compacted ||= event.type === 'compaction';
    if (event.type === 'plan') this.#plan = event.text;
    // Some CLIs call a command that was cut short complete.
    else if (!this.#halt.signal.aborted) this.#narration.add(event);
  }

  /** The user is asked one thing at a time. */
  async #approve(permission: Permission, withdrawn?: AbortSignal): Promise<Decision> {
    const signal = AbortSignal.any([this.#halt.signal, ...(withdrawn ? [withdrawn] : [])]);
    if (signal.aborted) return REFUSED;
    const gone = new Promise<Decision>((resolve) => signal.addEventListener('abort', () => resolve(REFUSED)));
    const request = presentPermission(permission, this.#setup.launch.cwd);
    const ask = (): Promise<Decision> => Promise.race([this.#request.approve(request, signal), gone]);
    const choice = this.#approvals.then(() => (signal.aborted ? REFUSED : this.#deadline.excluding(ask())));
    this.#approvals = choice.catch(() => {});
    const decision = await Promise.race([choice.catch(() => REFUSED), gone]);
    if (!decision.allow && !signal.aborted && permission.tool) this.#narration.deny(permission.tool);
    return decision;
  }
}
