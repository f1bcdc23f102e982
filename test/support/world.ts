import { inject, onTestFinished } from 'vitest';
import { createSandbox } from './sandbox.ts';

export { isAlive, until, writeFiles } from './sandbox.ts';

/** A sandbox that lasts as long as the current test. `world.plugin` is the built plugin to put on 'runtimepath'. */
export async function createWorld(options = {}) {
  const world = await createSandbox({ plugin: inject('plugin'), ...options });
  onTestFinished(() => world.close());
  return world;
}

/** For git and editor cases, in which the agent's CLI does not matter. */
export const puppetWorld = (options = {}) => createWorld({ puppet: true, ...options });
