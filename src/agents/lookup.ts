// Finds a backend, and its program, for one caller.
import type { Caller, Environment } from '../domain/caller.ts';
import { UserError } from '../domain/errors.ts';
import { findExecutable } from '../process/executable.ts';
import type { Backend, Registry } from './backend.ts';
import type { BackendInfo } from './contract.ts';

function allBackends({ known, custom }: Registry, { config }: Caller): Backend[] {
  const isKnown = (name: string): boolean => known.some((backend) => backend.name === name);
  const added = Object.keys(config.agents).filter((name) => !isKnown(name) && config.agents[name]?.command);
  return [...known, ...added.toSorted().map(custom)];
}

export function listBackends(registry: Registry, caller: Caller): BackendInfo[] {
  return allBackends(registry, caller).flatMap((backend) => {
    const { name, defaults, fallbackModels, reports, unlisted } = backend;
    const { command, env } = configured(backend, caller);
    const installed = findExecutable(command, env) !== undefined;
    if (unlisted && !installed && !caller.config.agents[name]) return [];
    return { name, command, installed, defaults, fallbackModels, reports, installHint: installHint(backend) };
  });
}

export function findBackend(registry: Registry, name: string, caller: Caller): Backend {
  const found = allBackends(registry, caller).find((backend) => backend.name === name);
  if (found) return found;
  const names = listBackends(registry, caller).map((backend) => backend.name);
  throw new UserError(
    `There is no backend "${name}". Choose a model of ${names.join(', ')}, ` +
      `or set agents.${name}.command in the configuration to add an ACP agent.`,
  );
}

export function resolveCommand(backend: Backend, caller: Caller): ReturnType<typeof configured> {
  const settings = configured(backend, caller);
  const command = findExecutable(settings.command, settings.env);
  if (command) return { ...settings, command };
  throw new UserError(`${backend.label} cannot run: \`${settings.command}\` was not found. ${installHint(backend)}`);
}

function configured(backend: Backend, caller: Caller): { command: string; args: string[]; env: Environment } {
  const settings = caller.config.agents[backend.name];
  return {
    command: settings?.command ?? backend.command ?? backend.name,
    args: settings?.args.length ? settings.args : (backend.args ?? []),
    env: { ...caller.env, ...settings?.env },
  };
}

function installHint({ name, install }: Backend): string {
  const setting = `agents.${name}.command in the configuration to its full path (a shell alias is not enough).`;
  return install ? `Install it with \`${install}\`, or set ${setting}` : `Set ${setting}`;
}
