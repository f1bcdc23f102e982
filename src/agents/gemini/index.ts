import { modelsNamed, type Backend } from '../backend.ts';
import { riskySettings } from './repository.ts';

export const gemini: Backend = {
  name: 'gemini',
  label: 'Gemini',
  install: 'npm install -g @google/gemini-cli',
  login: 'run `gemini` and use `/auth`, or set GEMINI_API_KEY',
  defaults: { smart: 'gemini-3.1-pro-preview', fast: 'gemini-3-flash-preview' },
  fallbackModels: modelsNamed('gemini-3.1-pro-preview', 'gemini-3-flash-preview'),
  settingsPaths: ['.gemini/.env', '.gemini/agents', '.gemini/extensions', '.env'],
  moreSettings: riskySettings,
  reports: { tokens: 'after', cost: 'never' },
  systemChannel: 'launch',
  instructionFiles: [['GEMINI.md']],
  forgetsUnanswered: true,
  load: async () => (await import('./driver.ts')).driver,
};
