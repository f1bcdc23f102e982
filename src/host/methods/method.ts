import * as z from 'zod';
import type { Caller } from '../../domain/caller.ts';
import { UserError } from '../../domain/errors.ts';
import type { Session } from '../../domain/session.ts';
import type { App } from '../../workflows/engine/app.ts';
import { openProject, type OpenedProject } from '../../workflows/projects/projects.ts';
import { Scope } from '../../workflows/engine/scope.ts';
import { viewSession } from '../../workflows/engine/session-view.ts';
import type { BuildInfo } from '../../client/build-info.ts';
import type { Connection } from '../connection.ts';
import type { Leaving } from '../lifetime.ts';
import { parse, table } from '../params.ts';
import type { Watchers } from '../watchers.ts';

export interface HostControl {
  build: BuildInfo | undefined;
  watchers: Watchers;
  /** Hands over, once the work is done, if that folder holds a newer build. */
  noticeBuild(plugin: string): void;
  leave(reason: Leaving): Promise<void>;
}

export interface Call {
  app: App;
  host: HostControl;
  connection: Connection;
  caller: Caller;
}

export type Method = (name: string, params: unknown, call: Call) => unknown;

type Params<Shape extends z.ZodRawShape> = z.output<z.ZodObject<Shape>>;

/** The shape is given as a function, so that starting the host builds no schema. Unknown keys are refused. */
export function method<Shape extends z.ZodRawShape>(
  shape: () => Shape,
  run: (params: Params<Shape>, call: Call) => unknown,
): Method {
  let schema: z.ZodType<Params<Shape>> | undefined;
  return (name, params, call) => {
    schema ??= table(z.strictObject(shape())) as z.ZodType<Params<Shape>>;
    return run(parse(schema, params, `params for ${name}`), call);
  };
}

export const none = (): Record<never, never> => ({});

export function scopeOf({ app, caller }: Call, id: string): Scope {
  const scope = new Scope(app, id, caller);
  if (scope.session.deleted_at)
    throw new UserError(`There is no session ${id}: it was deleted. \`:Agentty recover ${id}\` brings it back.`);
  return scope;
}

export const view = ({ app, session }: Scope): Session => viewSession(app, session);

/** Takes `id`. Its result is the Session unless `run` gives another. */
export function sessionMethod<Shape extends z.ZodRawShape>(
  shape: () => Shape,
  run: (scope: Scope, params: Params<Shape>) => unknown,
): Method {
  return method(
    () => ({ ...shape(), id: z.string() }),
    async (params, call) => {
      const scope = scopeOf(call, (params as { id: string }).id);
      return (await run(scope, params as Params<Shape>)) ?? view(scope);
    },
  );
}

/** Takes `project`, any path in a repository. */
export function projectMethod<Shape extends z.ZodRawShape>(
  shape: () => Shape,
  run: (opened: OpenedProject, params: Params<Shape>, call: Call) => unknown,
): Method {
  return method(
    () => ({ ...shape(), project: z.string() }),
    async (params, call) => {
      const opened = await openProject(call.app, call.caller, (params as { project: string }).project);
      return run(opened, params as Params<Shape>, call);
    },
  );
}
