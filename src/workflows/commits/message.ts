// Words a commit, and words it again when a hook refuses that.
import { UserError } from '../../domain/errors.ts';
import { bullets, fenced, oneLine } from '../../domain/text.ts';
import type { HookRejection } from '../../git/commits.ts';
import { subjects } from '../../git/revisions.ts';
import type { LiveSession } from '../engine/live.ts';
import { Scope } from '../engine/scope.ts';
import { fastModel } from '../projects/models.ts';
import { utility } from '../prompting/agent-calls.ts';
import { boundedDiff, openingRequest, taskPrompt } from '../prompting/task-prompts.ts';

const REWRITES = 3;
const STYLE_EXAMPLES = 12;

export interface Change {
  /** The base's commit, whose subjects set the style. */
  fork: string;
  from: string;
  tree: string;
}

/** The message of one commit, over all the tries at making it. */
export class Wording {
  #last: { tree: string; message: string } | undefined;
  #refusals: string[] = [];

  /** `given` is the user's own, which is never replaced. */
  constructor(
    private readonly scope: Scope,
    private readonly given?: string,
  ) {}

  /** `draft` is tried first, if there is one. A try that changes no file costs no second message. */
  async messageFor(change: Change, draft?: string): Promise<string> {
    const kept = this.#last?.tree === change.tree ? this.#last.message : undefined;
    const message = this.given ?? kept ?? (this.#refusals.length === 0 && draft ? draft : await this.#write(change));
    this.#last = { tree: change.tree, message };
    return withCoAuthor(message, this.scope.settings.co_author);
  }

  /** Throws unless another message is worth a try. */
  refuse(rejection: HookRejection): void {
    if (this.given !== undefined || this.#refusals.length === REWRITES)
      throw new UserError(`${rejection.message}\nWrite one that passes, and merge with it (gJ).`);
    const values = { message: fenced(this.#last?.message ?? ''), output: fenced(rejection.output || '(nothing)') };
    this.#refusals.push(taskPrompt('message', values, this.scope.caller));
    this.#last = undefined;
  }

  /** A prompt that waits is not held up: the commit gets a stand-in, and its own message later. */
  async #write(change: Change): Promise<string> {
    const { scope } = this;
    const { app, id, caller, signal } = scope;
    const last = app.store.turns.list(id).at(-1)?.prompt;
    const standIn = (change.from === change.fork ? scope.session.message : last) || scope.session.title;
    scope.progress('Writing the commit message');
    const message = scope.inBackground('message', async (aside) => {
      const either = new Scope(app, id, caller, AbortSignal.any([signal, aside.signal]));
      return (await askModel(either, change, this.#refusals)) || standIn;
    });
    if (this.#refusals.length > 0) return message;
    const written = await Promise.race([message, nextPrompt(scope)]).finally(
      () => (app.live.of(id).onPrompt = undefined),
    );
    if (written !== undefined) return written;
    app.live.of(id).lateMessage = { ...change, message: message.catch(() => standIn) };
    return standIn;
  }
}

function nextPrompt({ app, id }: Scope): Promise<undefined> {
  const [running, next] = app.store.operations.unfinished(id);
  return new Promise((resolve) => {
    if (running?.kind !== 'turn' || (next && next.kind !== 'turn')) return;
    if (next) resolve(undefined);
    else app.live.of(id).onPrompt = () => resolve(undefined);
  });
}

export function takeLateMessage({ app, id }: Scope): LiveSession['lateMessage'] {
  const { lateMessage } = app.live.read(id);
  if (lateMessage) app.live.of(id).lateMessage = undefined;
  return lateMessage;
}

/** Empty if it wrote none. */
async function askModel(scope: Scope, { fork, from, tree }: Change, refusals: string[]): Promise<string> {
  const { repository, session } = scope;
  const [diff, recent] = await Promise.all([
    boundedDiff(scope.worktree, from, tree),
    subjects(repository, fork, STYLE_EXAMPLES),
  ]);
  try {
    const task = taskPrompt('commit', { diff, subjects: bullets(recent), prompt: openingRequest(scope) }, scope.caller);
    const written = await utility(scope, fastModel(scope), [task, ...refusals].join('\n\n'));
    return written
      .replaceAll('\0', '')
      .replace(/^```\w*\n([^]*)\n```$/, '$1')
      .trim();
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    const instead = from === fork ? (session.message ? 'last one' : 'title') : 'prompt';
    scope.say(
      'notice',
      `No commit message could be written, so the ${instead} is used. ${oneLine(error.message, 300)}`,
    );
    return '';
  }
}

export function withCoAuthor(message: string, coAuthor: string | undefined): string {
  const trailer = `Co-authored-by: ${coAuthor}`;
  return coAuthor && !message.includes(trailer) ? `${message}\n\n${trailer}` : message;
}
