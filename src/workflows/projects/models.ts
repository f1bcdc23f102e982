import type { BackendInfo, ModelInfo } from '../../agents/contract.ts';
import { splitModel } from '../../agents/model-ids.ts';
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

/** A model that was asked for is never swapped for another: the prompt would go to another vendor. */
export function requireModel(app: App, caller: Caller, model: string): string {
  const { name, command, installed, installHint } = requireBackend(app, caller, model);
  if (installed) return app.agents.upgradeModel(model);
  const backends = app.agents.backends(caller);
  const missing = `${command} was not found, so ${name} cannot run ${model}.`;
  if (!backends.some((backend) => backend.installed)) throw new UserError(`${missing} ${noAgent(backends)}`);
  throw new UserError(`${missing} ${installHint} Or choose another model in :Agentty model or :Agentty settings.`);
}

function noAgent(backends: BackendInfo[]): string {
  const hints = backends.map(({ name, installHint }) => `${name}: ${installHint}`);
  return `No agent CLI was found on PATH. Install one of these:\n${bullets(hints)}`;
}

/** The model that was `asked` for, or without one the default of the first installed backend. */
export function runnableModel(app: App, caller: Caller, asked: string | undefined): string {
  if (asked) return requireModel(app, caller, asked);
  const backends = app.agents.backends(caller);
  const first = backends.find(({ installed }) => installed);
  if (!first) throw new UserError(noAgent(backends));
  return `${first.name}/${first.defaults.smart}`;
}

/** For a session that does not start yet, and so needs no CLI yet. */
export function plannedModel(app: App, caller: Caller, settings: Settings): string {
  if (settings.smart_model) return app.agents.upgradeModel(settings.smart_model);
  const backends = app.agents.backends(caller);
  const [first] = backends;
  if (!first || backends.some(({ installed }) => installed)) return runnableModel(app, caller, undefined);
  return `${first.name}/${first.defaults.smart}`;
}

export function modelForTurn(scope: Scope): string {
  const model = requireModel(scope.app, scope.caller, scope.session.model);
  if (model !== scope.session.model) scope.update({ model });
  return model;
}

export function fastModel({ app, caller, session, settings }: Scope): string {
  if (settings.fast_model) return requireModel(app, caller, settings.fast_model);
  const { name, defaults } = requireBackend(app, caller, session.model);
  return requireModel(app, caller, `${name}/${defaults.fast}`);
}

export function reviewModel({ app, caller, session, settings }: Scope): string {
  return requireModel(app, caller, settings.review_model || session.model);
}

/** The settings as they take effect, with retired model ids upgraded. */
export function projectSettings({ store, agents }: App, projectId: number): Settings {
  const settings = store.projects.settings(projectId);
  for (const key of ['smart_model', 'fast_model', 'review_model'] as const)
    settings[key] &&= agents.upgradeModel(settings[key]);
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
