import { randomBytes } from 'node:crypto';
import { relative } from 'node:path';
import type { Caller } from '../../domain/caller.ts';
import { UserError } from '../../domain/errors.ts';
import type { SessionRecord } from '../../domain/records.ts';
import type { Permissions, Reasoning } from '../../domain/session.ts';
import type { Git } from '../../git/git.ts';
import { localBranches } from '../../git/queries.ts';
import { branchRef, branchTip, currentBranch, findCommit, isValidBranchName } from '../../git/revisions.ts';
import type { App } from '../engine/app.ts';
import { requireAllowed } from '../engine/session-view.ts';
import { readImages } from '../prompting/images.ts';
import { plannedModel, requireModel, runnableModel } from '../projects/models.ts';
import { mentionTeamFile, offerOnFirstUse } from '../projects/offer.ts';
import { openProject, type OpenedProject } from '../projects/projects.ts';
import { checkPrompt, reply, UNTITLED } from '../prompting/user-prompts.ts';
import { takeAlong } from '../worktree/carry.ts';
import { unusedPort } from '../worktree/ports.ts';
import { mentionStaleBases } from '../worktree/starting-point.ts';
import { Scope } from '../engine/scope.ts';
import { askerFor, findSource, suggestBase, takeSource, type Source } from './source.ts';
import { findStandby, holdStandby, takeOver } from './standby.ts';

export interface NewSession {
  project: string;
  prompt?: string;
  images: string[];
  model?: string;
  base?: string;
  /** The session to stack it on. */
  parent?: string;
  /** A branch, or the number or address of a request or an issue. */
  from?: string;
  /** The prompt already quotes that issue. */
  quoted?: boolean;
  /** Paths whose uncommitted changes in the checkout are copied into the worktree. */
  carry?: string[];
  draft?: boolean;
  reasoning?: Reasoning;
  permissions?: Permissions;
}

type Seed = Pick<SessionRecord, 'project_id' | 'model' | 'base'> & Partial<SessionRecord>;

export async function createSession(app: App, caller: Caller, request: NewSession): Promise<Scope> {
  const [scope] = await createSessions(app, caller, request, [request.model]);
  return scope as Scope;
}

/** One prompt to several models. Either every entrant is created or none is. */
export function createRace(app: App, caller: Caller, request: NewSession, models: string[]): Promise<Scope[]> {
  return createSessions(app, caller, request, models, newId());
}

async function createSessions(
  app: App,
  caller: Caller,
  request: NewSession,
  wanted: (string | undefined)[],
  race?: string,
): Promise<Scope[]> {
  const { images, reasoning, permissions } = request;
  if (request.prompt !== undefined) checkPrompt(request.prompt);
  readImages(images);
  const opened = await openProject(app, caller, request.project);
  const settings = app.store.projects.settings(opened.project.id);
  const parent = requireParent(app, caller, opened, request);
  const { base, source } = await chooseStart(app, caller, opened, { ...request, base: parent?.base ?? request.base });
  const { prompt, draft } = firstPrompt(request, source);
  if (prompt !== undefined) checkPrompt(prompt);
  const models = wanted.map((model) => {
    if (model) return requireModel(app, caller, model);
    return draft || !prompt ? plannedModel(app, caller, settings) : runnableModel(app, caller, settings.smart_model);
  });
  const carried = await takeAlong(opened.checkout.at(opened.project.path), request.carry);
  app.store.projects.touch(opened.project.id);
  const place = { project_id: opened.project.id, base, ...placeOf(app, opened) };
  const isPlain = prompt !== undefined && !(draft || race || parent || request.from);
  const standby = isPlain ? await findStandby(app, caller, opened.checkout, place) : undefined;
  const scopes = models.map((model) => {
    const choices = { model, reasoning, permissions, carried };
    const seed = { ...place, ...choices, parent: parent?.id, foreign_code: parent?.foreign_code, draft, race };
    const scope =
      standby && takeOver(standby, choices)
        ? standby
        : addSession(app, caller, { ...seed, ...source.seed, ...(race && { published: undefined }) });
    if (source.notice) scope.say('notice', source.notice);
    if (source.seed.inherits) app.queue.add(scope, 'prepare', {});
    if (prompt !== undefined) reply(scope, { prompt, images });
    return scope;
  });
  for (const scope of scopes) void scope.inBackground('advice', advise);
  return scopes;
}

/** Gets ready for a session whose prompt is still being typed. Nothing where that would take a fetch. */
export async function anticipateSession(
  app: App,
  caller: Caller,
  { project, model, ...choices }: Pick<NewSession, 'project' | 'model' | 'reasoning' | 'permissions'>,
): Promise<{ close(): void } | undefined> {
  const opened = await openProject(app, caller, project);
  const { smart_model, start_from, branch_prefix: prefix } = app.store.projects.settings(opened.project.id);
  if (start_from !== 'local') return undefined;
  const base = await chooseBase(opened, undefined);
  const place = { project_id: opened.project.id, base, ...placeOf(app, opened) };
  const wanted = { ...choices, model: runnableModel(app, caller, model ?? smart_model) };
  const standby = { tip: await branchTip(opened.checkout, base), prefix };
  const scope =
    (await findStandby(app, caller, opened.checkout, place)) ??
    addSession(app, caller, { ...place, ...wanted, standby, deleted_at: Date.now() });
  const held = holdStandby(scope);
  app.queue.add(scope, 'standby', {}, () => scope.update(wanted));
  return held;
}

/** Where the user was. A session started from another's worktree takes over that one's place. */
function placeOf(
  { store }: App,
  { project, checkout, top, from }: OpenedProject,
): Pick<SessionRecord, 'checkout' | 'folder'> {
  if (from) return { checkout: from.checkout, folder: from.folder };
  if (!top) return { checkout: store.projects.workingCheckout(project.id) };
  return { checkout: top, folder: relative(top, checkout.cwd) || undefined };
}

/** What the user should know about the project. None of it holds up the first turn. */
async function advise(scope: Scope): Promise<void> {
  mentionTeamFile(scope);
  await Promise.all([mentionStaleBases([scope]), offerOnFirstUse(scope)]);
}

export function addSession(app: App, caller: Caller, seed: Seed): Scope {
  let id = newId();
  while (app.store.sessions.find(id)) id = newId();
  app.store.sessions.add({
    id,
    status: 'New',
    title: UNTITLED,
    branch: app.store.projects.settings(seed.project_id).branch_prefix + id,
    port: unusedPort(app),
    draft: false,
    workspace: 'none',
    questions: [],
    transcript_epoch: 0,
    created_at: Date.now(),
    updated_at: Date.now(),
    ...seed,
  });
  app.events.session(id);
  return new Scope(app, id, caller);
}

export function newId(): string {
  return randomBytes(4).toString('hex');
}

function requireParent(
  app: App,
  caller: Caller,
  { project }: OpenedProject,
  request: NewSession,
): SessionRecord | undefined {
  if (request.parent === undefined) return undefined;
  const parent = new Scope(app, request.parent, caller);
  const { id, base } = parent.session;
  if (parent.projectId !== project.id) throw new UserError(`Session ${id} belongs to another project.`);
  if ((request.base ?? base) !== base)
    throw new UserError(`A stacked session has its parent's base, which is ${base}.`);
  requireAllowed(parent, 'stack');
  return parent.session;
}

async function chooseStart(
  app: App,
  caller: Caller,
  opened: OpenedProject,
  { from, base: named, parent, draft }: NewSession,
): Promise<{ base: string; source: Source }> {
  if (from === undefined) return { base: await chooseBase(opened, named), source: { seed: {} } };
  const asker = await askerFor(app, opened);
  const found = await findSource({ ...asker, base: named ?? asker.base }, caller, from);
  if (found.kind !== 'issue' && (parent || draft))
    throw new UserError(`A session that starts with the work of ${from} cannot be ${parent ? 'stacked' : 'a draft'}.`);
  const base = await chooseBase(opened, named ?? (await suggestBase(asker, found)));
  return { base, source: await takeSource({ ...asker, base }, found) };
}

/** An issue alone waits in a draft, to be read. The editor's prompt already holds it, as the user has left it. */
function firstPrompt(request: NewSession, { quoted }: Source): { prompt?: string; draft: boolean } {
  const { prompt, draft = false } = request;
  if (!quoted || request.quoted) return { prompt, draft };
  return prompt === undefined ? { prompt: quoted, draft: true } : { prompt: `${prompt}\n\n${quoted}`, draft };
}

async function chooseBase({ checkout, from }: OpenedProject, named: string | undefined): Promise<string> {
  return requireBranch(checkout, named ?? from?.base ?? (await currentBranch(checkout)), {
    isNamed: named !== undefined,
  });
}

export async function requireBranch(git: Git, base: string | undefined, { isNamed = true } = {}): Promise<string> {
  const plausible = base !== undefined && (!isNamed || (await isValidBranchName(git, base)));
  if (plausible && (await findCommit(git, branchRef(base)))) return base;
  const branches = await localBranches(git);
  if (branches.length === 0)
    throw new UserError('The repository has no commit yet. Make a first commit, then try again.');
  const problem = base === undefined ? 'HEAD is detached' : `There is no local branch ${base}`;
  throw new UserError(`${problem}. Choose a base branch: ${branches.slice(0, 20).join(', ')}.`);
}
