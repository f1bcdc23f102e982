import type { SlashCommand } from '../../agents/contract.ts';
import type { Caller } from '../../domain/caller.ts';
import { oneLine } from '../../domain/text.ts';
import type { App } from '../engine/app.ts';
import { backendName, plannedModel } from '../projects/models.ts';
import type { OpenedProject } from '../projects/projects.ts';
import { inCheckout } from './placement.ts';

const FRESH_MS = 60_000;

const keyOf = (projectId: number, backend: string): string => `commands ${projectId} ${backend}`;

export function rememberCommands(app: App, projectId: number, backend: string, commands: SlashCommand[]): void {
  const brief = commands.map(({ name, description, hint }) => ({
    name: oneLine(name, 200),
    description: oneLine(description, 200),
    hint: hint && oneLine(hint, 80),
  }));
  app.store.memos.set(keyOf(projectId, backend), brief);
}

/** Some agents tell of their commands only during a turn, so what is known is kept when asking brings nothing. */
export async function listCommands(
  app: App,
  caller: Caller,
  opened: OpenedProject,
  asked: string | undefined,
): Promise<SlashCommand[]> {
  const { project } = opened;
  const model = asked ?? plannedModel(app, caller, app.store.projects.settings(project.id));
  const backend = backendName(model);
  const key = keyOf(project.id, backend);
  await app.locks.hold(key, async () => {
    const known = app.store.memos.get<SlashCommand[]>(key);
    if (known && known.age < FRESH_MS) return;
    const commands = await app.agents.commands(await inCheckout(app, caller, opened, model));
    if (commands.length > 0) rememberCommands(app, project.id, backend, commands);
  });
  return app.store.memos.get<SlashCommand[]>(key)?.value ?? [];
}
