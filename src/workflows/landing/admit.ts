import { commitWork } from '../commits/commit.ts';
import type { Scope } from '../engine/scope.ts';

export async function runAdmit(scope: Scope): Promise<void> {
  await commitWork(scope);
}
