import type { BackendInfo, ModelInfo } from '../../agents/contract.ts';
import { splitModel, upgradeModel } from '../../agents/model-ids.ts';
import type { Caller } from '../../domain/caller.ts';
import { UserError } from '../../domain/errors.ts';
import type { Settings } from '../../domain/settings.ts';
import { bullets } from '../../domain/text.ts';
import type { App } from '../engine/app.ts';
import type { Scope } from '../engine/scope.ts';

const MODELS_FRESH_MS = 24 * 3600_000;

export const backendName = (model: string): string => splitModel(model).backend;

function backendOf(backends: BackendInfo[], model: string): BackendInfo | undefined {
  return backends.find(({ name }) => name === backendName(model));
}

function ifInstalled(backends: BackendInfo[], model: string | undefined): string | undefined {
  return model && backendOf(backends, model)?.installed ? upgradeModel(model) : undefined;
}

export function requireBackend(app: App, caller: Caller, model: string): BackendInfo {
  const backends = app.agents.backends(caller);
  const backend = backendOf(backends, model);
  if (!backend) {
    const names = backends.map(({ name }) => name).join(', ');
    throw new UserError(
      `There is no backend "${backendName(model)}". Use one of ${names}, or add it to the agents option.`,
    );
  }
  return backend;
}

/** A model that the user named just now, which is never swapped for another. */
export function requireModel(app: App, caller: Caller, model: string): string {
  const backend = requireBackend(app, caller, model);
  if (!backend.installed) throw new UserError(`${backend.command} was not found. ${backend.installHint}`);
  return upgradeModel(model);
}

/** The first of `preferred` whose backend is installed, else the default of one that is. */
export function runnableModel(app: App, caller: Caller, ...preferred: (string | undefined)[]): string {
  const backends = app.agents.backends(caller);
  const stored = preferred.map((model) => ifInstalled(backends, model)).find(Boolean);
  const first = backends.find(({ installed }) => installed);
  const model = stored ?? (first && `${first.name}/${first.defaults.smart}`);
  if (model) return model;
  const hints = backends.map(({ name, installHint }) => `${name}: ${installHint}`);
  throw new UserError(`No agent CLI was found on PATH. Install one of these:\n${bullets(hints)}`);
}

/** For a session that does not start yet, and so needs no CLI yet. */
export function plannedModel(app: App, caller: Caller, settings: Settings): string {
  const backends = app.agents.backends(caller);
  const [first] = backends;
  if (!first || backends.some(({ installed }) => installed)) return runnableModel(app, caller, settings.smart_model);
  return settings.smart_model ?? `${first.name}/${first.defaults.smart}`;
}

/** The session's model, which gives way to an installed one when it has to. */
export function modelForTurn(scope: Scope): string {
  const stored = scope.session.model;
  const model = runnableModel(scope.app, scope.caller, stored, scope.settings.smart_model);
  if (model === stored) return model;
  scope.update({ model });
  if (backendName(model) !== backendName(stored)) {
    scope.say('notice', `${backendName(stored)} was not found on PATH, so the session goes on with ${model}.`);
  }
  return model;
}

export function fastModel({ app, caller, session, settings }: Scope): string {
  const own = backendOf(app.agents.backends(caller), session.model);
  return runnableModel(app, caller, settings.fast_model, own && `${own.name}/${own.defaults.fast}`);
}

export function reviewModel({ app, caller, session, settings }: Scope): string {
  return runnableModel(app, caller, settings.review_model, session.model);
}

/** The settings as they take effect, with retired model ids upgraded. */
export function projectSettings({ store }: App, projectId: number): Settings {
  const settings = store.projects.settings(projectId);
  for (const key of ['smart_model', 'fast_model', 'review_model'] as const)
    settings[key] &&= upgradeModel(settings[key]);
  return settings;
}

export interface BackendModels {
  backend: string;
  installed: boolean;
  models: ModelInfo[];
}

/** Answers at once from what is known, and asks the CLIs in the background when that is old. */
export function listModels(app: App, caller: Caller): BackendModels[] {
  return app.agents.backends(caller).map(({ name, command, installed, fallbackModels }) => {
    const key = `models ${name} ${command}`;
    const known = app.store.memos.get<ModelInfo[]>(key);
    if (installed && (!known || known.age > MODELS_FRESH_MS) && !app.background.has(key)) {
      void app.background.run(key, async () => {
        const models = await app.agents.discoverModels(name, caller);
        if (models.length > 0) app.store.memos.set(key, models);
      });
    }
    return { backend: name, installed, models: known?.value ?? fallbackModels };
  });
}
