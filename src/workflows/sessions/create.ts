import { randomBytes } from 'node:crypto';
import { relative } from 'node:path';
import type { Caller } from '../../domain/caller.ts';
import { UserError } from '../../domain/errors.ts';
import type { SessionRecord } from '../../domain/records.ts';
import type { Permissions, Reasoning } from '../../domain/session.ts';
import type { Git } from '../../git/git.ts';
import { localBranches } from '../../git/queries.ts';
import { branchRef, currentBranch, findCommit, isValidBranchName } from '../../git/revisions.ts';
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

export interface NewSession {
  project: string;
  prompt?: string;
  images: string[];
  model?: string;
  base?: string;
  /** The session to stack it on. */
  parent?: string;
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
  const { prompt, images, draft = false, reasoning, permissions } = request;
  if (prompt !== undefined) checkPrompt(prompt);
  readImages(images);
  const opened = await openProject(app, caller, request.project);
  const settings = app.store.projects.settings(opened.project.id);
  const parent = requireParent(app, caller, opened, request);
  const base = parent?.base ?? (await chooseBase(opened, request.base));
  const models = wanted.map((model) => {
    if (model) return requireModel(app, caller, model);
    return draft || !prompt ? plannedModel(app, caller, settings) : runnableModel(app, caller, settings.smart_model);
  });
  const carried = await takeAlong(opened.checkout.at(opened.project.path), request.carry);
  app.store.projects.touch(opened.project.id);
  const scopes = models.map((model) => {
    const scope = addSession(app, caller, {
      project_id: opened.project.id,
      model,
      base,
      parent: parent?.id,
      foreign_code: parent?.foreign_code,
      ...placeOf(app, opened),
      draft,
      reasoning,
      permissions,
      race,
      carried,
    });
    if (prompt !== undefined) reply(scope, { prompt, images });
    return scope;
  });
  for (const scope of scopes) void scope.inBackground('advice', advise);
  return scopes;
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
