import { messageOf, Stopped, UserError } from '../../domain/errors.ts';

/** Any error, in words for the user. */
export function describeFailure(error: unknown): string {
  if (error instanceof UserError || error instanceof Stopped) return error.message;
  if (/ENOSPC|EDQUOT/.test(messageOf(error)))
    return `The disk is full (${messageOf(error)}). Free some space and try again.`;
  return `Unexpected error: ${messageOf(error)}. \`:Agentty log\` has the details.`;
}
