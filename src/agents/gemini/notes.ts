// What of the user's set-up is on and off, and why.
import { findExecutable } from '../../process/executable.ts';
import type { Launch } from '../channel.ts';
import type { SetupNote } from '../contract.ts';
import { settingsFiles } from '../repository-settings.ts';
import { isChosen, serverNotes } from '../servers.ts';
import { gemini } from './index.ts';
import { checkoutServers } from './launch.ts';
import { projectSettings, userSettings } from './settings.ts';

const LACKS: SetupNote = {
  level: 'info',
  text: 'Gemini reports no todos and no exit codes, and cannot be steered: a steer runs as the next turn.',
};

export function notes(launch: Launch): SetupNote[] {
  const user = userSettings(launch);
  const policies: SetupNote = { level: 'ok', text: 'Your policies, skills and commands are on.' };
  if (launch.repositorySettings === 'ignore') return [policies, LACKS, untrustedNote(launch)];
  const servers = {
    ...user.mcpServers,
    ...checkoutServers({ ...launch, mcpServers: 'all' }),
    ...projectSettings(launch.cwd).mcpServers,
  };
  // Over ACP it does not say which servers failed, so this is all that we can tell.
  const missing = Object.entries(servers).filter(
    ([name, { command }]) =>
      isChosen(name, launch.mcpServers) &&
      command &&
      /^(?:\/[^$]+|[^/$]+)$/.test(command) &&
      !findExecutable(command, launch.env),
  );
  const needTrust = launch.trusted ? [] : Object.keys(projectSettings(launch.checkout).mcpServers ?? {});
  return [
    policies,
    LACKS,
    { level: 'ok', text: 'Your hooks are on. Subagents run only with permissions = auto.' },
    ...serverNotes(Object.keys(servers), launch.mcpServers),
    ...missing.map(([name, { command }]): SetupNote => ({
      level: 'warn',
      text: `Gemini's MCP server ${name} cannot start: ${command} was not found.`,
    })),
    ...needTrust.map((name): SetupNote => ({
      level: 'warn',
      text: `The MCP server ${name}, of the checkout's .gemini/settings.json, is off until trust_repository is set.`,
    })),
    ...(launch.cwd !== launch.checkout && projectSettings(launch.checkout).hooks && !projectSettings(launch.cwd).hooks
      ? [
          {
            level: 'warn' as const,
            text: "The hooks in the checkout's .gemini/settings.json are off: the worktree does not have that file.",
          },
        ]
      : []),
  ];
}

function untrustedNote(launch: Launch): SetupNote {
  const { hooks = {}, mcpServers = {} } = userSettings(launch);
  const servers = Object.keys(mcpServers).filter((name) => isChosen(name, launch.mcpServers));
  const files = settingsFiles(gemini, launch.cwd).join(', ');
  return {
    level: servers.length + Object.keys(hooks).length > 0 ? 'warn' : 'info',
    text:
      `Your own Gemini hooks, subagents and MCP servers${servers.length > 0 ? ` (${servers.join(', ')})` : ''} are off here: ` +
      `Gemini cannot leave out the repository's ${files} and keep them. Set trust_repository to have both.`,
  };
}
