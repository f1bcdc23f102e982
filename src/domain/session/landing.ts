// What may go from a worktree to the base, and how far it has come.
import { bullets } from '../text.ts';

export type HoldKind =
  'secret' | 'dependencies' | 'leftover' | 'output' | 'repository' | 'large' | 'markers' | 'deletion' | 'submodule';

/** These might be the work itself, so the first merge is sent back for them. */
export const WORTH_ASKING: HoldKind[] = ['repository', 'large'];
/** Without these the rest makes no sense, so they stop every merge and rebase. */
export const BLOCKING: HoldKind[] = ['markers', 'deletion', 'submodule'];

/** A path that stays on disk and in snapshots, and out of every commit. A folder ends with a slash. */
export interface Held {
  path: string;
  /** For people: "likely a secret". */
  reason: string;
  kind: HoldKind;
}

/** A session's work, and the base's commit that it stands on. */
export interface Asked {
  tree: string;
  fork: string;
}

export interface MergeRequest {
  message?: string;
  /** Absent if the worktree could not be read. */
  asked?: Asked;
}

/** A session's place in the merge queue. The first is 1. */
export interface QueuePlace {
  place: number;
  state: 'waiting' | 'building' | 'checking' | 'passed' | 'landing';
}

export interface TreeEntry {
  mode: string;
  object: string;
}

/** A file that a hook or one of the project's own commands wrote, or a folder that it filled. */
export interface Generated {
  path: string;
  /** "the check" */
  by: string;
  /** The file as it was left. */
  object?: string;
  /** The file as it was, unless it is new. */
  before?: TreeEntry;
}

/** What a rewind takes back along with the files. */
export interface LandingCheckpoint {
  /** Doubtful paths that the user took in. */
  admitted?: Pick<Held, 'path' | 'kind'>[];
  /** Ignored files that somebody added on purpose. */
  forced?: string[];
  /** The newest commit of the branch that has passed the gate. */
  vetted?: string;
}

export interface LandingRecord extends LandingCheckpoint {
  held?: Held[];
  /** What the gate admitted when it last vetted the branch, committed or not. */
  vetted_tree?: string;
  generated?: Generated[];
  /** Changed while a command ran, perhaps by a person. If it happens again, it was the command. */
  suspected?: Generated[];
  /** Were ignored, until a rewind took the rule away. */
  exposed?: string[];
  /** Held paths for which a merge has been sent back. */
  passed_over?: string[];
  /** A merge came back, since these paths had changed from `commit`, which holds what was asked for. */
  came_back?: { paths: string[]; commit: string; fork: string };
  /** The branch stands on merges that have not landed yet: where it was, and where it is `at`. */
  speculation?: { head: string; base_commit?: string; own_commit?: string; at?: string };
}

export interface LandingView {
  /** What a merge would land, and what the diff shows. */
  tree?: string;
  held: Held[];
  /** A merge came back, since these paths held changes that the user had not seen. */
  unseen?: string[];
  queue?: QueuePlace;
}

export function viewLanding(record: LandingRecord & { changes?: { tree: string } }, queue?: QueuePlace): LandingView {
  return { tree: record.changes?.tree, held: record.held ?? [], unseen: record.came_back?.paths, queue };
}

const MOST_LISTED = 20;

/** One line each, and a count of those that do not fit. */
export function listed(items: string[]): string {
  const more = items.length > MOST_LISTED ? [`and ${items.length - MOST_LISTED} more`] : [];
  return bullets([...items.slice(0, MOST_LISTED), ...more]);
}

export const listHeld = (held: Held[]): string => listed(held.map(({ path, reason }) => `${path}: ${reason}`));
