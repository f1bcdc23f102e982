import { modelsNamed, type Backend } from '../backend.ts';
import { OWN_MODEL } from './own-model.ts';

/** An agent that only the user's configuration names. It may still turn out to be one that we know. */
export function acpBackend(name: string): Backend {
  return {
    name,
    label: name,
    login: "follow that agent's own instructions",
    defaults: { smart: OWN_MODEL, fast: OWN_MODEL },
    fallbackModels: modelsNamed(OWN_MODEL),
    reports: { tokens: 'unknown', cost: 'unknown' },
    settingsPaths: [],
    instructionFiles: [['AGENTS.md']],
    forgetsUnanswered: true,
    load: async () => (await import('./driver.ts')).acpDriver(),
  };
}

function known(name: 'opencode' | 'qwen' | 'copilot' | 'claude-agent-acp', facts: Partial<Backend>): Backend {
  const load: Backend['load'] = async () => {
    const [{ acpDriver }, { DIALECTS }] = await Promise.all([import('./driver.ts'), import('./dialects/index.ts')]);
    return acpDriver(DIALECTS[name]);
  };
  return { ...acpBackend(name), unlisted: true, load, ...facts };
}

export const opencode = known('opencode', {
  label: 'OpenCode',
  args: ['acp'],
  install: 'npm install -g opencode-ai',
  login: 'run `opencode auth login`',
  reports: { tokens: 'never', cost: 'after' },
  settingsPaths: ['opencode.json', 'opencode.jsonc', '.opencode'],
  instructionFiles: [['AGENTS.md', 'CLAUDE.md']],
  systemChannel: 'launch',
});

export const qwen = known('qwen', {
  label: 'Qwen Code',
  args: ['--acp'],
  install: 'npm install -g @qwen-code/qwen-code',
  login: 'run `qwen` and use `/auth`',
  reports: { tokens: 'during', cost: 'never' },
  settingsPaths: ['.qwen/settings.json', '.qwen/.env', '.qwen/agents', '.mcp.json', '.env'],
  instructionFiles: [['QWEN.md'], ['AGENTS.md']],
  systemChannel: 'launch',
});

export const ACP_AGENTS = [
  opencode,
  qwen,
  known('copilot', {
    label: 'Copilot CLI',
    args: ['--acp'],
    install: 'npm install -g @github/copilot',
    login: 'run `copilot login`',
    reports: { tokens: 'after', cost: 'never' },
  }),
  known('claude-agent-acp', {
    label: "Claude's ACP adapter",
    install: 'npm install -g @agentclientprotocol/claude-agent-acp',
    login: 'run `claude auth login`',
    instructionFiles: [['CLAUDE.md', 'AGENTS.md']],
    reports: { tokens: 'after', cost: 'after' },
  }),
];
