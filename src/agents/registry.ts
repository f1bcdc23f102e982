import type { Caller, Environment } from '../domain/caller.ts';
import { UserError } from '../domain/errors.ts';
import { findExecutable } from '../process/executable.ts';
import type { Driver } from './channel.ts';
import type { BackendInfo } from './contract.ts';

export interface Backend extends Pick<BackendInfo, 'name' | 'defaults' | 'fallbackModels'> {
  label: string;
  install?: string;
  /** Completes "To log in, …". */
  login: string;
  /** Files and folders of a repository through which it could have the CLI run commands. */
  settingsPaths: string[];
  /** The CLI's instruction files. Of each group it loads the first that exists. */
  instructionFiles: string[][];
  /** A prompt that failed or was stopped may vanish from the CLI's context. */
  forgetsUnanswered: boolean;
  load(): Promise<Driver>;
}

const named = (...ids: string[]) => ids.map((id) => ({ id, name: id }));

const BUILT_IN: Backend[] = [
  {
    name: 'claude',
    label: 'Claude',
    install: 'npm install -g @anthropic-ai/claude-code',
    login: 'run `claude auth login` (add `--sso` for single sign-on) and check with `claude auth status`',
    defaults: { smart: 'opus', fast: 'haiku' },
    fallbackModels: named(
      'opus',
      'sonnet',
      'haiku',
      'claude-opus-4-7',
      'claude-sonnet-4-6',
      'claude-haiku-4-5-20251001',
    ),
    settingsPaths: ['.claude/settings.json', '.claude/settings.local.json', '.mcp.json'],
    instructionFiles: [['CLAUDE.md', 'AGENTS.md'], ['.claude/CLAUDE.md']],
    forgetsUnanswered: false,
    load: async () => (await import('./claude/driver.ts')).claude,
  },
  {
    name: 'codex',
    label: 'Codex',
    install: 'npm install -g @openai/codex',
    login: 'run `codex login`',
    defaults: { smart: 'gpt-6.3-astra', fast: 'gpt-6-luna' },
    fallbackModels: named('gpt-6.3-astra', 'gpt-6-luna', 'gpt-5.4', 'gpt-5.3-codex-spark'),
    settingsPaths: ['.codex'],
    instructionFiles: [['AGENTS.override.md', 'AGENTS.md']],
    forgetsUnanswered: false,
    load: async () => (await import('./codex/driver.ts')).codex,
  },
  {
    name: 'gemini',
    label: 'Gemini',
    install: 'npm install -g @google/gemini-cli',
    login: 'run `gemini` and use `/auth`, or set GEMINI_API_KEY',
    defaults: { smart: 'gemini-3.1-pro-preview', fast: 'gemini-3-flash-preview' },
    fallbackModels: named('gemini-3.1-pro-preview', 'gemini-3-flash-preview'),
    settingsPaths: ['.gemini', '.env'],
    instructionFiles: [['GEMINI.md']],
    forgetsUnanswered: true,
    load: async () => (await import('./gemini/driver.ts')).gemini,
  },
];

/** The id that leaves the choice of model to an ACP agent. */
export const OWN_MODEL = 'default';

function acpBackend(name: string): Backend {
  return {
    name,
    label: name,
    login: "follow that agent's own instructions",
    defaults: { smart: OWN_MODEL, fast: OWN_MODEL },
    fallbackModels: named(OWN_MODEL),
    settingsPaths: [],
    instructionFiles: [],
    forgetsUnanswered: true,
    load: async () => (await import('./acp/driver.ts')).acpDriver(),
  };
}

export function builtIn(name: string): Backend | undefined {
  return BUILT_IN.find((backend) => backend.name === name);
}

export function allBackends({ config }: Caller): Backend[] {
  const added = Object.keys(config.agents).filter((name) => !builtIn(name) && config.agents[name]?.command);
  return [...BUILT_IN, ...added.toSorted().map(acpBackend)];
}

export function findBackend(name: string, caller: Caller): Backend {
  const backends = allBackends(caller);
  const found = backends.find((backend) => backend.name === name);
  if (found) return found;
  throw new UserError(
    `There is no backend "${name}". Choose a model of ${backends.map((backend) => backend.name).join(', ')}, ` +
      `or set agents.${name}.command in the configuration to add an ACP agent.`,
  );
}

function configured({ name }: Backend, caller: Caller): { command: string; args: string[]; env: Environment } {
  const settings = caller.config.agents[name];
  return { command: settings?.command ?? name, args: settings?.args ?? [], env: { ...caller.env, ...settings?.env } };
}

function installHint({ name, install }: Backend): string {
  const setting = `agents.${name}.command in the configuration to its full path (a shell alias is not enough).`;
  return install ? `Install it with \`${install}\`, or set ${setting}` : `Set ${setting}`;
}

export function describeBackend(backend: Backend, caller: Caller): BackendInfo {
  const { name, defaults, fallbackModels } = backend;
  const { command, env } = configured(backend, caller);
  const installed = findExecutable(command, env) !== undefined;
  return { name, command, installed, defaults, fallbackModels, installHint: installHint(backend) };
}

export function resolveCommand(backend: Backend, caller: Caller): ReturnType<typeof configured> {
  const settings = configured(backend, caller);
  const command = findExecutable(settings.command, settings.env);
  if (command) return { ...settings, command };
  throw new UserError(`${backend.label} cannot run: \`${settings.command}\` was not found. ${installHint(backend)}`);
}
