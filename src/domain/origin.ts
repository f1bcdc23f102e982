// What a session was started from, and which sessions it stands on.

export interface OriginRecord {
  /** The session that this one is stacked on. */
  parent?: string;
  /** It holds a stranger's code, to which the project's trust does not extend. */
  foreign_code?: boolean;
}

export interface OriginView {
  parent?: string;
}

export function viewOrigin({ parent }: OriginRecord): OriginView {
  return { parent };
}
