// What a session was started from, and which sessions it stands on.
import type { ForgeRepository } from './publication.ts';

/** An issue that the session's request closes. */
export interface IssueLink {
  repository: ForgeRepository;
  number: number;
  url: string;
}

/** Work that a session begins with. */
export interface Inheritance {
  /** Where that work leaves the base. */
  fork: string;
  head: string;
  /** `head` itself, or a child of it that holds uncommitted files. */
  commit: string;
}

export interface OriginRecord {
  /** The session that this one is stacked on. */
  parent?: string;
  /** How it and its parent stood when it last tried to move, so that a move which fails is not tried for ever. */
  followed?: string;
  issue?: IssueLink;
  /** It holds a stranger's code, to which the project's trust does not extend. */
  foreign_code?: boolean;
  /** Until its worktree has been made. */
  inherits?: Inheritance;
  /** The user chose the title, so no other replaces it. */
  named?: boolean;
}

export interface OriginView {
  parent?: string;
  issue?: Pick<IssueLink, 'number' | 'url'>;
  foreign_code?: boolean;
}

export function viewOrigin({ parent, issue, foreign_code }: OriginRecord): OriginView {
  return { parent, issue: issue && { number: issue.number, url: issue.url }, foreign_code };
}

/** What holds for any session that goes on with this one's files. */
export function lastingOrigin({ issue, foreign_code, named }: OriginRecord): OriginRecord {
  return { issue, foreign_code, named };
}
