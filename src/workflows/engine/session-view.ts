import { join } from 'node:path';
import { allowedActions, groupOf, hasWorktree, refusal, type Situation } from '../../domain/actions.ts';
import { UserError } from '../../domain/errors.ts';
import { viewLanding } from '../../domain/session/landing.ts';
import { viewOrigin } from '../../domain/session/origin.ts';
import { viewPublication } from '../../domain/session/publication.ts';
import type { Operation, SessionRecord } from '../../domain/records.ts';
import type { Action, Session } from '../../domain/session.ts';
import { sizeOf } from '../../domain/size.ts';
import { isClosed } from '../../domain/status.ts';
import { keepStart } from '../../domain/text.ts';
import { viewUnattended } from '../../domain/session/unattended.ts';
import { whereNow } from '../../git/worktrees.ts';
import { worktreesFolder, type App } from './app.ts';
import type { Scope } from './scope.ts';
import { sumUsage } from './stats.ts';

const QUEUED_PREVIEW = 2000;

function situationOf({ store, live }: App, session: SessionRecord): Situation {
  const { queue } = live.read(session.id);
  return {
    session,
    inTrain:
      queue !== undefined &&
      queue.state !== 'landing' &&
      store.projects.settings(session.project_id).parallel_checks > 1,
    operations: store.operations.unfinished(session.id),
    pushing: live.read(session.id).pushes > 0,
    turns: store.turns.count(session.id),
    recoverable: store.snapshots.ofSession(session.id).length > 0,
  };
}

export function isAllowed(scope: Scope, action: Action): boolean {
  return allowedActions(situationOf(scope.app, scope.session)).includes(action);
}

export function requireAllowed(scope: Scope, action: Action): void {
  if (!isAllowed(scope, action)) throw new UserError(refusal(action, scope.session));
}

export function isWaitingPrompt(operation: Operation): operation is Operation<'turn'> {
  return operation.kind === 'turn' && operation.status !== 'running';
}

function skippedQuestions({
  session: { skipped, status, transcript_epoch },
  turns,
}: Situation): Session['skipped_questions'] {
  const isCurrent = status === 'Review' && skipped?.turns === turns && skipped.transcript_epoch === transcript_epoch;
  return isCurrent ? skipped.questions : undefined;
}

export function viewSession(app: App, session: SessionRecord): Session {
  const { store } = app;
  const { id, status, changes, check, published } = session;
  const situation = situationOf(app, session);
  const live = app.live.read(id);
  const settings = store.projects.settings(session.project_id);
  const approval = live.approvals[0];
  const { added = 0, removed = 0, ahead = 0, behind = 0 } = changes ?? {};
  const project = store.projects.get(session.project_id);
  const place = { path: join(worktreesFolder(app), id), commonDir: project.git_dir };
  return {
    id,
    project: project.path,
    title: session.title,
    status,
    group: groupOf(status, approval !== undefined),
    actions: allowedActions(situation),
    model: session.model,
    reasoning: session.reasoning ?? settings.reasoning,
    permissions: session.permissions ?? settings.permissions,
    branch: session.branch,
    base: session.base,
    merge_style: settings.merge_style,
    worktree: (hasWorktree(session) ? whereNow(place) : place).path,
    has_worktree: hasWorktree(session),
    draft: session.draft,
    questions: session.questions,
    skipped_questions: skippedQuestions(situation),
    commit: status === 'Done' && session.outcome?.from !== session.outcome?.to ? session.outcome?.to : undefined,
    summary: session.summary,
    ...sumUsage(store.usage.of(id)),
    pending: situation.operations.filter((operation) => operation.status !== 'staged').length + live.pushes,
    queued: situation.operations.filter(isWaitingPrompt).map(({ id: operation, payload }) => ({
      operation,
      prompt: keepStart(payload.prompt, QUEUED_PREVIEW),
      steering: live.steering.has(operation) || undefined,
    })),
    returned: isClosed(status) ? 0 : (session.returned?.length ?? 0),
    context: session.context,
    todos: session.todos?.map(({ text, state }) => ({ text, state })) ?? [],
    plan: isClosed(status) ? undefined : session.plan,
    terminal: live.terminal,
    activity: live.activity,
    waiting: live.waiting,
    approval: approval && {
      id: approval.id,
      title: approval.title,
      detail: approval.detail,
      format: approval.format,
      always: approval.always,
    },
    size: sizeOf(added + removed),
    added,
    removed,
    ahead,
    behind,
    upstream: published?.upstream,
    conflicts: live.conflicts,
    review: session.review,
    check: check && {
      state: check.state,
      stale: check.state !== 'running' && check.tree !== changes?.tree,
      output_length: live.checkOutput?.length ?? 0,
    },
    port: session.port,
    run: live.run && { state: live.run.state, output_length: live.run.output.length },
    published: published && viewPublication(published),
    ...viewLanding(session, live.queue),
    ...viewOrigin(session),
    ...viewUnattended(session),
    needs_user_since: approval?.asked_at ?? (groupOf(status, false) === 'attention' ? session.updated_at : undefined),
    race: session.race,
    comments: store.comments.count(id),
    turns: situation.turns,
    last_entry: store.transcripts.lastId(id),
    transcript_epoch: session.transcript_epoch,
    working_since: live.workingSince,
    created_at: session.created_at,
    updated_at: session.updated_at,
  };
}
