// What may go from a worktree to the base, and how far it has come.

export type HoldKind = 'secret' | 'dependencies' | 'leftover' | 'repository' | 'large' | 'markers' | 'deletion';

/** A path that stays on disk and in snapshots, and out of every commit. */
export interface Held {
  path: string;
  /** For people: "likely a secret". */
  reason: string;
  kind: HoldKind;
}

export interface MergeRequest {
  message?: string;
  /** The session's tree as the user saw it. */
  tree?: string;
}

/** A session's place in the merge queue. The first is 1. */
export interface QueuePlace {
  place: number;
  state: 'waiting' | 'building' | 'checking' | 'passed' | 'landing';
}

/** A file that one of the project's own commands wrote. */
export interface Generated {
  path: string;
}

/** What a rewind takes back along with the files. */
export interface LandingCheckpoint {
  /** Doubtful paths that the user took in. */
  admitted?: Pick<Held, 'path' | 'kind'>[];
}

export interface LandingRecord extends LandingCheckpoint {
  generated?: Generated[];
  held?: Held[];
  /** A merge came back, since these paths held changes that the user had not seen. */
  unseen?: string[];
}

export interface LandingView {
  /** What a merge would land, and what the diff shows. */
  tree?: string;
  held: Held[];
  unseen?: string[];
  queue?: QueuePlace;
}

export function viewLanding(record: LandingRecord & { changes?: { tree: string } }, queue?: QueuePlace): LandingView {
  return { tree: record.changes?.tree, held: record.held ?? [], unseen: record.unseen, queue };
}
