import { UserError } from '../domain/errors.ts';

export const EXIT = { ok: 0, failed: 1, usage: 2, needsYou: 3, timedOut: 4, noHost: 5 } as const;
export type ExitCode = (typeof EXIT)[keyof typeof EXIT];

export class UsageError extends UserError {}

export interface Outcome {
  /** What `--json` prints. */
  json: unknown;
  text: string;
  /** A file's content, which must reach a pipe unaltered. */
  exact?: boolean;
  problem?: Problem;
}

export interface Problem {
  code: ExitCode;
  message: string;
}
