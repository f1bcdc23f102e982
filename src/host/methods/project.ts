import { existsSync } from 'node:fs';
import * as z from 'zod';
import { hasWorktree } from '../../domain/actions.ts';
import { UserError } from '../../domain/errors.ts';
import { parseSetting, SETTING_KEYS, SETTINGS } from '../../domain/settings.ts';
import { localBranches } from '../../git/queries.ts';
import { isValidBranchName } from '../../git/revisions.ts';
import { discoverRepositories } from '../../workflows/projects/discover.ts';
import { matchFiles } from '../../workflows/projects/match-files.ts';
import { announceSettings, trustTeamFile } from '../../workflows/projects/offer.ts';
import { projectSettings, requireBackend } from '../../workflows/projects/models.ts';
import { isBudget, warnOfBudgetCaveats } from '../../workflows/prompting/budget.ts';
import { pollProject } from '../../workflows/poll.ts';
import { openProject, projectName, refreshStanding, viewProject } from '../../workflows/projects/projects.ts';
import { projectStats } from '../../workflows/engine/stats.ts';
import { syncProject, syncTask } from '../../workflows/landing/sync.ts';
import { method, none, projectMethod, scopeOf } from './method.ts';

const LIST_PAINT_MS = 100;
const AGENT_START_MS = 3000;

export const PROJECT = {
  'project.open': projectMethod(none, async ({ project, checkout }, _, { app, host, connection }) => {
    app.store.projects.touch(project.id);
    await refreshStanding(app, project.id, checkout.at(project.path));
    host.watchers.watch(connection, project.id, LIST_PAINT_MS);
    return viewProject(app, project.id);
  }),

  'session.watch': method(
    () => ({ id: z.string() }),
    ({ id }, call) => call.host.watchers.watch(call.connection, scopeOf(call, id).projectId, AGENT_START_MS),
  ),

  'project.list': method(
    () => ({ discover: z.boolean().optional() }),
    async ({ discover }, { app: { store }, caller }) => {
      const recent = store.projects.recent().filter(({ path }) => existsSync(path));
      const found = discover && caller.env.HOME ? await discoverRepositories(caller.env.HOME) : [];
      return [
        ...recent.map(({ id, path, last_used }) => ({ path, last_used, open: store.sessions.count(id, 'open') })),
        ...found.filter((path) => !recent.some((known) => known.path === path)).map((path) => ({ path, open: 0 })),
      ].map((project) => ({ ...project, name: projectName(project.path) }));
    },
  ),

  'project.files': method(
    () => ({
      project: z.string().optional(),
      id: z.string().optional(),
      query: z.string().default(''),
      limit: z.int().min(1).max(1000).default(50),
    }),
    async ({ project, id, query, limit }, call) => {
      if (id === undefined) {
        if (project === undefined) throw new UserError('project.files needs a project or a session id.');
        const opened = await openProject(call.app, call.caller, project);
        return matchFiles(opened.checkout.at(opened.project.path), query, limit);
      }
      const scope = scopeOf(call, id);
      return matchFiles(hasWorktree(scope.session) ? scope.worktree : scope.repository, query, limit);
    },
  ),

  'project.branches': projectMethod(none, ({ checkout }) => localBranches(checkout)),

  'project.refresh': projectMethod(none, async ({ project }, _, { app, caller }) => {
    await pollProject(app, project.id, caller, { forced: true });
    return viewProject(app, project.id);
  }),

  'project.sync': projectMethod(none, async (opened, _, { app, caller }) => ({
    summary: await syncProject(app, caller, opened),
  })),

  'project.stop_sync': projectMethod(none, async ({ project }, _, { app }) => {
    await app.background.stop(syncTask(project.id));
    return viewProject(app, project.id);
  }),

  'project.stats': projectMethod(none, ({ project }, _, { app }) => projectStats(app, project.id)),

  'settings.get': projectMethod(none, ({ project }, _, { app }) => projectSettings(app, project.id)),

  'settings.set': projectMethod(
    () => ({ key: z.string(), value: z.unknown().optional() }),
    async ({ project, checkout }, params, { app, caller }) => {
      const { key, value } = parseSetting(params.key, params.value);
      if (typeof value === 'string' && SETTINGS[key].kind === 'model') requireBackend(app, caller, value);
      if (key === 'branch_prefix' && value && !(await isValidBranchName(checkout, `${value}0`))) {
        throw new UserError(`branch_prefix cannot be "${value}": git allows no branch name that starts so.`);
      }
      app.store.projects.set(project.id, key, value);
      if (key === 'trust_repository') trustTeamFile(app, project.id, value === true);
      if (isBudget(key) && value) warnOfBudgetCaveats(app, caller, key);
      announceSettings(app, project.id);
      return projectSettings(app, project.id);
    },
  ),

  'settings.describe': projectMethod(none, ({ project }, _, { app }) => {
    const [stored, effective] = [app.store.projects.storedSettings(project.id), projectSettings(app, project.id)];
    const team = app.store.projects.team(project.id);
    return SETTING_KEYS.map((key) => {
      const { schema: _schema, ...about } = SETTINGS[key];
      const shared = { team: team?.applied[key], untrusted: team?.untrusted[key] };
      return { key, ...about, ...shared, value: effective[key], is_set: stored[key] !== undefined };
    });
  }),
};
