import { UserError } from '../../domain/errors.ts';
import { CONVERSE } from './converse.ts';
import { DELEGATE } from './delegate.ts';
import { EDITOR } from './editor.ts';
import { CLOSE } from './close.ts';
import { LAND } from './land.ts';
import { PUBLISH } from './publish.ts';
import { HOST } from './host.ts';
import { INSPECT } from './inspect.ts';
import type { Call, Method } from './method.ts';
import { PROJECT } from './project.ts';
import { REVIEW } from './review.ts';
import { WORKSPACE } from './workspace.ts';
import { TURN } from './turn.ts';

const METHODS = new Map<unknown, Method>(
  Object.entries({
    ...HOST,
    ...PROJECT,
    ...CONVERSE,
    ...TURN,
    ...DELEGATE,
    ...INSPECT,
    ...REVIEW,
    ...LAND,
    ...PUBLISH,
    ...CLOSE,
    ...WORKSPACE,
    ...EDITOR,
  }),
);

export function callMethod(name: unknown, params: unknown, call: Call): unknown {
  const method = METHODS.get(name);
  if (!method) throw new UserError(`There is no method ${JSON.stringify(name)}. The plugin's docs/rpc.md lists them.`);
  return method(String(name), params, call);
}
