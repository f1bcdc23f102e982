import { modelsNamed, type Backend } from '../backend.ts';
import { riskySettings } from './repository.ts';

export const codex: Backend = {
  name: 'codex',
  label: 'Codex',
  install: 'npm install -g @openai/codex',
  login: 'run `codex login`',
  defaults: { smart: 'gpt-6.3-astra', fast: 'gpt-6-luna' },
  fallbackModels: modelsNamed('gpt-6.3-astra', 'gpt-6-luna', 'gpt-5.4', 'gpt-5.3-codex-spark'),
  settingsPaths: [],
  moreSettings: riskySettings,
  reports: { tokens: 'during', cost: 'never' },
  systemChannel: 'context',
  instructionFiles: [['AGENTS.override.md', 'AGENTS.md']],
  forgetsUnanswered: false,
  load: async () => (await import('./driver.ts')).driver,
};
