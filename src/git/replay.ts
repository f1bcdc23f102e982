// Carries a change to another base in memory, and tells whether some tree is that and no more.
import { isDeepStrictEqual } from 'node:util';
import type { Asked } from '../domain/session/landing.ts';
import { readBlobs } from './blobs.ts';
import { trialMerge } from './diffs.ts';
import type { Git } from './git.ts';
import { looseCommit } from './snapshots.ts';
import { GITLINK, treeChanges } from './trees.ts';

export interface Replay {
  tree: string;
  conflicts: string[];
  /** What its conflict markers are labelled with. */
  sides?: [onto: string, work: string];
}

export async function replay(git: Git, { tree, fork }: Asked, onto: string): Promise<Replay> {
  if (fork === onto) return { tree, conflicts: [] };
  // Before git 2.40, merge-tree finds the merge base by itself.
  const sides = await Promise.all([looseCommit(git, `${onto}^{tree}`, fork), looseCommit(git, tree, fork)]);
  return { ...(await trialMerge(git, ...sides)), sides };
}

/** The usual case, which needs no replay: both change the same files from the same bytes to the same bytes. */
export async function isSameChange(git: Git, ...both: [Asked, Asked]): Promise<boolean> {
  const [one, other] = await Promise.all(both.map(({ fork, tree }) => treeChanges(git, fork, tree)));
  return isDeepStrictEqual(one, other);
}

/** The paths in which `tree` differs from a replay, other than inside its conflicts. */
export async function strayedFrom(git: Git, expected: Replay, tree: string): Promise<string[]> {
  const strayed: string[] = [];
  for (const { path, old, now } of await treeChanges(git, expected.tree, tree)) {
    if (!expected.conflicts.includes(path)) strayed.push(path);
    else if (old && old.mode !== GITLINK && now?.mode !== GITLINK) {
      const [marked, resolved] = await readBlobs(git, now ? [old.object, now.object] : [old.object]);
      const agreed = agreedParts(marked?.toString('latin1') ?? '', expected.sides ?? []);
      // Without markers the whole file is the conflict: it is binary, or one side deleted or renamed it.
      if (agreed.length === 1) continue;
      if ((now && now.mode !== old.mode) || !keepsAll(resolved?.toString('latin1') ?? '', agreed)) strayed.push(path);
    }
  }
  return strayed;
}

function agreedParts(marked: string, [onto, work]: string[]): string[] {
  return marked.split(new RegExp(`^<{7,} ${onto}[^]*?^>{7,} ${work}[^\\n]*\\n?`, 'm'));
}

/** Whether `text` is these parts in order, with anything between them. The last line may lose its ending. */
export function keepsAll(text: string, parts: string[]): boolean {
  const ended = (part = ''): string => part.replace(/\r?\n$/, '');
  const [whole, first, last] = [`${ended(text)}\n`, parts[0] ?? '', ended(parts.at(-1))];
  if (!whole.startsWith(first) && ended(first) !== ended(text)) return false;
  let at = first.length;
  // Each part begins a line.
  const lines = `\n${whole}`;
  for (const part of parts.slice(1, -1)) {
    at = lines.indexOf(`\n${part}`, at);
    if (at < 0) return false;
    at += part.length;
  }
  return parts.at(-1) === '' || (lines.endsWith(`\n${last}\n`) && whole.length - last.length - 1 >= at);
}
