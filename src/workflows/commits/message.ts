// Words a commit, and words it again when a hook refuses that.
import { UserError } from '../../domain/errors.ts';
import { bullets, fenced, oneLine } from '../../domain/text.ts';
import type { HookRejection } from '../../git/commits.ts';
import { subjects } from '../../git/revisions.ts';
import type { Scope } from '../engine/scope.ts';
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

  async #write({ fork, from, tree }: Change): Promise<string> {
    const { scope } = this;
    const { worktree, session } = scope;
    const isWhole = from === fork;
    scope.progress('Writing the commit message');
    const [diff, recent] = await Promise.all([
      boundedDiff(worktree, from, tree),
      subjects(worktree, fork, STYLE_EXAMPLES),
    ]);
    let written = '';
    try {
      const task = taskPrompt(
        'commit',
        { diff, subjects: bullets(recent), prompt: openingRequest(scope) },
        scope.caller,
      );
      written = await utility(scope, fastModel(scope), [task, ...this.#refusals].join('\n\n'));
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      const instead = isWhole ? (session.message ? 'last one' : 'title') : 'prompt';
      scope.say(
        'notice',
        `No commit message could be written, so the ${instead} is used. ${oneLine(error.message, 300)}`,
      );
    }
    const unfenced = written
      .replaceAll('\0', '')
      .replace(/^```\w*\n([^]*)\n```$/, '$1')
      .trim();
    const fallback = isWhole ? session.message : scope.app.store.turns.list(scope.id).at(-1)?.prompt;
    return unfenced || fallback || scope.session.title;
  }
}

export function withCoAuthor(message: string, coAuthor: string | undefined): string {
  const trailer = `Co-authored-by: ${coAuthor}`;
  return coAuthor && !message.includes(trailer) ? `${message}\n\n${trailer}` : message;
}
