// An assisted rebase: git replays, an agent resolves, and the host checks each resolution before it goes on.
import type { Caller } from '../../domain/caller.ts';
import { UserError } from '../../domain/errors.ts';
import { bullets, keepStart, plural } from '../../domain/text.ts';
import type { Git } from '../../git/git.ts';
import { continueRebase, fileState, hasMarkers, startRebase, type ConflictedFile } from '../../git/rebase.ts';
import { unfinishedCommand } from '../../git/repository.ts';
import { replay, strayedFrom } from '../../git/replay.ts';
import { headOf, treeOf } from '../../git/revisions.ts';
import { taskPrompt } from '../prompting/task-prompts.ts';

const TRIES = 3;

export interface AssistedRebase {
  git: Git;
  caller: Caller;
  onto: { name: string; commit: string };
  fork: string;
  /** Sign the new commits, whatever the configuration says. */
  sign?: boolean;
  /** Has an agent work in the worktree, and resolves to its answer. Absent when none may. */
  resolve?(prompt: string): Promise<string>;
  progress(text: string): void;
}

export interface Resolution {
  /** A line on each conflict. */
  settled: string[];
  /** Paths that the resolver changed outside the conflicts. */
  strayed: string[];
}

/** After a rejection the caller abandons the rebase. */
export async function rebaseWithHelp(rebase: AssistedRebase): Promise<Resolution> {
  const { git, onto, fork, sign = false } = rebase;
  const settled: string[] = [];
  let conflicts = await startRebase(git, onto.commit, fork, { sign });
  if (conflicts.length === 0) return { settled, strayed: [] };
  const expected = await replay(git, { tree: await treeOf(git, 'ORIG_HEAD'), fork }, onto.commit);
  while (conflicts.length > 0) {
    settled.push(...(await settle(rebase, conflicts)));
    conflicts = await continueRebase(
      git,
      conflicts.map(({ path }) => path),
    );
  }
  return { settled, strayed: await strayedFrom(git, expected, (await headOf(git)).tree) };
}

const describe = ({ path, kind }: ConflictedFile): string => `${path} (${kind})`;

async function settle(
  { git, caller, onto, resolve, progress }: AssistedRebase,
  conflicts: ConflictedFile[],
): Promise<string[]> {
  const { head } = await headOf(git);
  const kept = new Set<string>();
  let [open, answer] = [conflicts, ''];
  for (let tries = 1; resolve && tries <= TRIES; tries += 1) {
    progress(`Resolving ${plural(open.length, 'conflict')} (try ${tries} of ${TRIES})`);
    answer = await resolve(taskPrompt('conflict', { onto: onto.name, files: bullets(open.map(describe)) }, caller));
    if ((await unfinishedCommand(git)) !== 'rebase' || (await headOf(git)).head !== head) {
      throw new UserError('The agent drove the rebase itself, so its result cannot be checked.');
    }
    for (const [, path = ''] of answer.matchAll(/^\W*KEEP +`?(.+?)`?\s*$/gm)) kept.add(path);
    const verdicts = await Promise.all(conflicts.map((file) => verdictOn(git, file, kept)));
    open = conflicts.filter((_, index) => !verdicts[index]);
    if (open.length === 0) return conflicts.map((file, index) => `${describe(file)}: ${verdicts[index]}`);
  }
  const said = answer.trim() && `\nThe agent said: ${keepStart(answer.trim(), 2000)}`;
  throw new UserError(`These conflicts with ${onto.name} were not resolved:\n${bullets(open.map(describe))}${said}`);
}

/** How a conflict was resolved, or nothing if it was not. An untouched file is no resolution: git just left one side. */
async function verdictOn(git: Git, file: ConflictedFile, kept: Set<string>): Promise<string | undefined> {
  const now = await fileState(git, file.path);
  if (hasMarkers(file, now) || now.digest === 'folder') return undefined;
  if (now.digest !== file.initial.digest) return now.digest === 'absent' ? 'deleted' : 'edited';
  if (kept.has(file.path)) return 'kept as git left it';
  // The old name of a file that both sides renamed.
  return now.digest === 'absent' ? 'gone on both sides' : undefined;
}
