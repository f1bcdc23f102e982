import * as z from 'zod';
import type { Session } from '../../domain/session.ts';
import type { App } from '../../workflows/engine/app.ts';
import { welcomeBack } from '../../workflows/engine/away.ts';
import { listModels } from '../../workflows/projects/models.ts';
import { viewProject } from '../../workflows/projects/projects.ts';
import { viewSession } from '../../workflows/engine/session-view.ts';
import { checkVersion } from '../../workflows/projects/version-check.ts';
import { readBuildInfo } from '../../client/build-info.ts';
import { fingerprint } from '../fingerprint.js';
import { logPath } from '../log.ts';
import { method, none } from './method.ts';

const FIRST_PROJECTS = 10;
const PAGES = { first: 50, later: 100 };

/** Open sessions come by page, so that the first paint costs the same however many there are. */
function openPage(app: App, after?: string): { sessions: Session[]; next?: string } {
  const size = after === undefined ? PAGES.first : PAGES.later;
  const page = app.store.sessions.newestOpen(size, after);
  return { sessions: page.map((session) => viewSession(app, session)), next: page[size - 1]?.id };
}

export const HOST = {
  'host.info': method(none, (_, { app, host }) => ({
    pid: process.pid,
    version: host.build?.version,
    root: app.root,
    log: logPath(app.root),
    node: process.version,
  })),

  'host.shutdown': method(none, (_, { host }) => {
    void host.leave('stop');
    return { pid: process.pid };
  }),

  'host.health': method(none, (_, { app, caller }) =>
    Promise.all(
      app.agents.backends(caller).map(async ({ name, command, installed, installHint }) => ({
        ...{ name, command, installed, hint: installHint },
        login: installed ? await app.agents.loginState(name, caller) : undefined,
      })),
    ),
  ),

  'model.list': method(none, (_, { app, caller }) => listModels(app, caller)),

  'editor.attach': method(
    () => ({ plugin: z.string() }),
    ({ plugin }, { app, host, connection, caller }) => {
      connection.subscribe();
      welcomeBack(app);
      host.noticeBuild(plugin);
      checkVersion(app, caller, plugin);
      // It reads every open session, so the reply goes first.
      setImmediate(() => host.watchers.followRequestsNow());
      const projects = app.store.projects.recent().slice(0, FIRST_PROJECTS);
      return { ...openPage(app), projects: projects.map(({ id }) => viewProject(app, id)) };
    },
  ),

  'editor.sessions': method(
    () => ({ after: z.string() }),
    ({ after }, { app }) => openPage(app, after),
  ),

  'editor.build': method(
    () => ({ plugin: z.string() }),
    ({ plugin }) => {
      const sources = fingerprint(plugin);
      return { stale: sources !== undefined && sources !== readBuildInfo(plugin)?.id };
    },
  ),
};
