import * as z from 'zod';
import { listModels } from '../../workflows/models.ts';
import { viewSession } from '../../workflows/session-view.ts';
import { checkVersion } from '../../workflows/version-check.ts';
import { readBuildInfo } from '../build-info.ts';
import { fingerprint } from '../fingerprint.js';
import { logPath } from '../log.ts';
import { method, none } from './method.ts';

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
      host.noticeBuild(plugin);
      checkVersion(app, caller, plugin);
      const sources = fingerprint(plugin);
      return {
        sessions: app.store.sessions.open().map((session) => viewSession(app, session)),
        stale: sources !== undefined && sources !== readBuildInfo(plugin)?.id,
      };
    },
  ),
};
