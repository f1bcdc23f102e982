import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { Caller } from '../../domain/caller.ts';
import { Git } from '../../git/git.ts';
import { remoteHead } from '../../git/remote/remotes.ts';
import { findCommit, isAncestor } from '../../git/revisions.ts';
import type { App } from '../engine/app.ts';

const DAY_MS = 86_400_000;

/** Asks the plugin's own origin for its newest commit, at most daily. It only reports, and is silent on failure. */
export function checkVersion(app: App, caller: Caller, plugin: string): void {
  const key = `version ${plugin}`;
  const asked = app.store.memos.get(key);
  if (!caller.config.version_check || (asked && asked.age < DAY_MS) || !existsSync(join(plugin, '.git'))) return;
  app.store.memos.set(key, true);
  void app.background.run(key, async (signal) => {
    const git = new Git(plugin, { caller, signal });
    const newest = await remoteHead(git, 'origin');
    if (!newest || ((await findCommit(git, newest)) && (await isAncestor(git, newest, 'HEAD')))) return;
    app.events.message({
      level: 'info',
      text: 'A newer agentty.nvim is available. Update it with your plugin manager.',
    });
  });
}
