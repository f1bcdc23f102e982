// While the user types a first prompt, a hidden session gets its worktree and starts its agent. The prompt takes it
// over. Otherwise all of it goes: nobody has seen it, and no agent has had a prompt in it.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Caller } from '../../domain/caller.ts';
import type { SessionRecord } from '../../domain/records.ts';
import type { Git } from '../../git/git.ts';
import { INCLUDE_FILE } from '../../git/included/copy.ts';
import { branchRef, branchTip, findCommit } from '../../git/revisions.ts';
import { deleteBranch, detachWorktree } from '../../git/worktrees.ts';
import type { App } from '../engine/app.ts';
import { Scope } from '../engine/scope.ts';
import { startAgentEarly } from '../prompting/agent-calls.ts';
import { withRepository } from '../worktree/check-out.ts';
import { avoidBusyPorts } from '../worktree/ports.ts';
import { createWorktree } from '../worktree/prepare.ts';

/** A composer closes a moment before its prompt arrives. */
const GRACE_MS = 2000;
const LONGEST_MS = 30 * 60_000;
const POLL_MS = 25;

type Wanted = Pick<SessionRecord, 'project_id' | 'base' | 'checkout' | 'folder'>;

/** Those that can be taken over, with how many composers each is for. */
const onOffer = new Map<string, { holders: number; timer?: NodeJS.Timeout }>();

export async function findStandby(app: App, caller: Caller, git: Git, wanted: Wanted): Promise<Scope | undefined> {
  if (onOffer.size === 0) return undefined;
  const tip = await branchTip(git, wanted.base);
  const { branch_prefix, start_from } = app.store.projects.settings(wanted.project_id);
  const fits = (session: SessionRecord): boolean =>
    (['project_id', 'base', 'checkout', 'folder'] as const).every((key) => session[key] === wanted[key]) &&
    session.standby?.tip === tip &&
    session.standby.prefix === branch_prefix;
  const found = start_from === 'local' && [...onOffer.keys()].find((id) => fits(app.store.sessions.get(id)));
  return found ? new Scope(app, found, caller) : undefined;
}

/** Keeps it until `close`, and then for a moment. */
export function holdStandby(scope: Scope): { close(): void } {
  const offer = onOffer.get(scope.id) ?? { holders: 0 };
  const discardIn = (ms: number): void => {
    clearTimeout(offer.timer);
    offer.timer = setTimeout(() => onOffer.delete(scope.id) && discardInBackground(scope), ms).unref();
  };
  onOffer.set(scope.id, offer);
  offer.holders += 1;
  discardIn(LONGEST_MS);
  return { close: () => void ((offer.holders -= 1) === 0 && discardIn(GRACE_MS)) };
}

/** Makes it an ordinary session. False if another prompt has taken it, or its time is up. */
export function takeOver(scope: Scope, choices: Partial<SessionRecord>): boolean {
  if (!onOffer.has(scope.id)) return false;
  scope.update({ ...choices, standby: undefined, deleted_at: undefined });
  clearTimeout(onOffer.get(scope.id)?.timer);
  onOffer.delete(scope.id);
  if (choices.carried) void scope.app.agents.release(scope.id);
  return true;
}

/** The operation. What fails here is tried again by the first turn, which can say why. */
export async function runStandby(scope: Scope): Promise<void> {
  try {
    const { workspace, standby } = scope.session;
    // It runs again when the composer's choices change.
    if (!standby) return;
    if (workspace === 'none') await createWorktree(scope, standby.tip).then(() => avoidBusyPorts(scope));
    if (!filesWillChange(scope)) await startAgentEarly(scope);
  } catch (error) {
    scope.app.log.info({ err: error, session: scope.id }, 'could not get ready');
  }
}

/** An agent reads its settings and instructions as it starts, and these may bring more. */
function filesWillChange({ session, settings, checkout, project }: Scope): boolean {
  const includes = [checkout, project.path].some((folder) => existsSync(join(folder, INCLUDE_FILE)));
  return includes || Boolean(session.carried ?? settings.setup_command ?? settings.include_files);
}

function discardInBackground(scope: Scope): void {
  const { app, id } = scope;
  const run = async (): Promise<void> => {
    app.queue.stop(scope);
    while (app.store.operations.unfinished(id).length > 0) await sleep(POLL_MS);
    await discard(scope);
  };
  void app.background.run(`discard ${id}`, run, { holdsHost: true });
}

async function discard(scope: Scope): Promise<void> {
  const { app, id, repository } = scope;
  const { branch, base_commit } = scope.session;
  await app.agents.release(id);
  const deleteFiles = await withRepository(scope, async () => {
    const empty = await detachWorktree(scope.place);
    const isUnused =
      existsSync(scope.project.path) && (await findCommit(repository, branchRef(branch))) === base_commit;
    if (base_commit && isUnused) await deleteBranch(repository, branch);
    return empty;
  });
  await deleteFiles();
  app.store.sessions.remove(id);
  app.live.forget(id);
}

/** Only while no operation runs: as a host starts, and as it leaves. */
export async function discardStandbys(app: App, caller: Caller): Promise<void> {
  onOffer.clear();
  for (const { id } of app.store.sessions.standbys()) {
    for (const operation of app.store.operations.unfinished(id)) app.store.operations.finish(operation.id, 'canceled');
    await discard(new Scope(app, id, caller)).catch((error: unknown) =>
      app.log.warn({ err: error, session: id }, 'could not discard an unused worktree'),
    );
  }
}
