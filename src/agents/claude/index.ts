import { modelsNamed, type Backend } from '../backend.ts';
import { extensionsNamingCommands } from './user-setup/extensions.ts';
import { removePlaceholders } from './placeholders.ts';

export const claude: Backend = {
  name: 'claude',
  label: 'Claude',
  install: 'npm install -g @anthropic-ai/claude-code',
  login: 'run `claude auth login` (add `--sso` for single sign-on) and check with `claude auth status`',
  defaults: { smart: 'opus', fast: 'haiku' },
  fallbackModels: modelsNamed(
    'opus',
    'sonnet',
    'haiku',
    'claude-opus-4-7',
    'claude-sonnet-4-6',
    'claude-haiku-4-5-20251001',
  ),
  successors: { 'claude-opus-4-6': 'claude-opus-4-7' },
  settingsPaths: ['.claude/settings.json', '.claude/settings.local.json', '.mcp.json'],
  instructionFiles: [['CLAUDE.md', 'AGENTS.md'], ['.claude/CLAUDE.md']],
  moreSettings: extensionsNamingCommands,
  reports: { tokens: 'during', cost: 'after' },
  systemChannel: 'launch',
  forgetsUnanswered: false,
  tidy: removePlaceholders,
  load: async () => (await import('./driver.ts')).driver,
};
