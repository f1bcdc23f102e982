import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Launch, Program } from '../channel.ts';
import { acpDriver } from '../acp/driver.ts';

// Tighter than `plan` mode, which the model may ask to leave.
const READ_ONLY_POLICY = `[[rule]]
toolName = "*"
decision = "deny"
priority = 900

[[rule]]
toolName = ["read_file", "glob", "grep_search", "list_directory"]
decision = "allow"
priority = 950
`;

function approvalArguments({ permissions, repositorySettings, scratch }: Launch): string[] {
  // An untrusted folder has no `yolo`. There Gemini asks, and the channel says yes.
  const mode = ['--approval-mode', permissions === 'auto' && repositorySettings !== 'ignore' ? 'yolo' : 'default'];
  if (permissions !== 'read-only') return mode;
  const path = join(scratch, 'read-only.toml');
  writeFileSync(path, READ_ONLY_POLICY);
  return [...mode, '--policy', path];
}

function program(base: Program, turn?: { launch: Launch; model: string }): Program {
  const options = turn ? [`--model=${turn.model}`, ...approvalArguments(turn.launch)] : [];
  return {
    ...base,
    args: [...base.args, '--acp', ...options],
    // On starting, Gemini deletes the still-empty chats of its folder, such as that of a first turn beside this prompt.
    cwd: turn?.launch.oneShot ? base.nowhere : base.cwd,
    env: {
      GEMINI_CLI_NO_RELAUNCH: 'true',
      ...base.env,
      // Its sandbox would read our first request as a prompt.
      GEMINI_SANDBOX: 'false',
      GEMINI_CLI_TRUST_WORKSPACE: String(turn !== undefined && turn.launch.repositorySettings !== 'ignore'),
    },
  };
}

// Plan mode would outlast the turn and bar every edit.
export const driver = acpDriver({ program, forbids: ({ toolCallId }) => toolCallId.startsWith('enter_plan_mode') });
