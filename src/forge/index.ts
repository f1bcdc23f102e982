import type { Forge, ForgeKind } from './contract.ts';
import { github } from './github/index.ts';
import { gitlab } from './gitlab/index.ts';

export function forgeFor(kind: ForgeKind): Forge {
  return { github, gitlab }[kind];
}
