import type { Exchange, Launch } from '../channel.ts';
import type { Message } from './messages.ts';
import { describePermission } from './tools.ts';

type Request = Message<'control_request'>['request'];

const HARMLESS = ['Read', 'Glob', 'Grep'];

/** Whatever else Claude asks about lies outside the worktree, or falls under the user's own rules and hooks. */
function allowedUnattended({
  tool_name: tool,
  decision_reason_type: reason,
  matched_ask_rule: rule,
}: Request): boolean {
  if (rule || reason === 'rule' || reason === 'hook') return false;
  return HARMLESS.includes(tool) || tool.startsWith('mcp__');
}

/** The response to one of Claude's own requests. */
export async function answerRequest(
  request: Request,
  launch: Launch,
  exchange: Exchange | undefined,
  withdrawn: AbortSignal,
): Promise<object> {
  if (request.subtype !== 'can_use_tool' || !exchange) return { subtype: 'error', error: 'Not supported' };
  const { tool_use_id: id, tool_name: name, input } = request;
  const decided = (allow: boolean, message: string): object => ({
    subtype: 'success',
    response: allow ? { behavior: 'allow', updatedInput: input } : { behavior: 'deny', message },
  });
  if (launch.permissions !== 'ask')
    return decided(allowedUnattended(request), 'This needs an approval, and nobody is there to give it.');
  const { allow, reason } = await exchange.approve(describePermission({ id, name, input }, launch.cwd), withdrawn);
  return decided(allow, reason ? `The user declined this, and said: ${reason}` : 'The user declined this.');
}
