import type { Forge, ForgeKind } from './contract.ts';
import { github } from './github.ts';
import { gitlab } from './gitlab.ts';
import { forgeOver } from './open-request.ts';

export { identifyRemote } from './remote.ts';

export function forgeFor(kind: ForgeKind): Forge {
  return forgeOver({ github, gitlab }[kind]);
}
