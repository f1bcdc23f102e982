import type { Call } from '../acp/calls.ts';
import type { Dialect } from '../acp/dialect.ts';
import { acpDriver } from '../acp/driver.ts';
import { conversations, forget, recall } from './chats.ts';
import { customCommands } from './commands.ts';
import { environment, guarded, start } from './launch.ts';
import { notes } from './notes.ts';

const toolOf = ({ id }: Call): string => id.replace(/__.*/, '');

/** It sends no input: the title is the command. A call that a policy refused has not even that. */
const describe: Dialect['describe'] = (call) => {
  const { title, kind, status, text } = call;
  return {
    ...(kind === 'execute' && title && { command: title }),
    ...(!title && { subject: toolOf(call), text: `Using ${toolOf(call)}` }),
    ...(toolOf(call) === 'invoke_agent' && { kind: 'agent' }),
    ...(toolOf(call) === 'activate_skill' && { name: 'Skill' }),
    ...(status === 'failed' && /denied by policy/.test(text) && { state: 'denied' }),
  };
};

function settles(call: Call): boolean | undefined {
  // Plan mode would outlast the turn and bar every edit.
  if (toolOf(call) === 'enter_plan_mode') return false;
  return toolOf(call) === 'activate_skill' || undefined;
}

export const driver = acpDriver({
  ...{ start, notes, describe, settles, conversations, recall, forget },
  names: ['gemini-cli'],
  mode: 'launch',
  asks: true,
  strict: true,
  takesForCommand: /^\s*[$/](?:help|about|init|memory|extensions|restore)\b/i,
  commands: customCommands,
  startQuery: (program) => ({ args: ['--acp'], env: environment(program, false) }),
  async terminal(launch, context, model) {
    const { args, env } = guarded(launch, model);
    const mode = launch.permissions === 'auto' ? [] : ['--approval-mode=default'];
    return { args: [...args, ...mode, `--resume=${context}`], env };
  },
});
