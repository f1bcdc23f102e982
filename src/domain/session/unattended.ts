// What a session does while nobody watches: waiting out a usage limit, and handing work to other sessions.

/** A turn that waits for a usage limit to end. It outlasts the host. */
export interface Pause {
  until: number;
  /** How often this turn has met the limit itself. */
  refusals: number;
}

/** A session that this one's agent started. */
export interface Delegate {
  id: string;
  replies: number;
  /** The agent has not yet heard how its latest prompt ended. */
  awaited: boolean;
}

export interface UnattendedRecord {
  paused?: Pause;
  delegates?: Delegate[];
  delegated_by?: string;
}

export interface UnattendedView {
  /** When a turn that met a usage limit goes on. */
  resume_at?: number;
  /** The session whose agent started this one. */
  delegated_by?: string;
}

export function viewUnattended({ paused, delegated_by }: UnattendedRecord): UnattendedView {
  return { resume_at: paused?.until, delegated_by };
}
