// A user's machine in a scratch folder: home, data folder, repository, scripted model and an environment
// built from nothing. Free of vitest, so that scripts and benchmarks can use it too.
import { execFileSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, readFileSync, realpathSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { connect } from '../../src/client/connect.ts';
import { readHostRecord } from '../../src/client/data-folder.ts';
import { dial } from '../../src/client/wire.ts';
import { endChildrenOf } from '../../src/process/child.ts';
import { endMarked, MARK_VARIABLE } from '../../src/process/marked-processes.ts';
import { startModel } from './model/server.mjs';
import { answer, createScript, write } from './script.ts';
import { tools } from './tools.ts';

const WAIT_MS = Number(process.env.TEST_WAIT_SECONDS ?? 90) * 1000;
const PUPPET = { command: process.execPath, args: [join(import.meta.dirname, 'puppet-agent.mjs')] };

/** Resolves to the first truthy result of `probe`. */
export async function until(probe, describe = () => String(probe)) {
  const deadline = Date.now() + WAIT_MS;
  for (;;) {
    const result = await probe();
    if (result) return result;
    if (Date.now() > deadline) throw new Error(`Gave up waiting for ${await describe()}`);
    await sleep(20);
  }
}

export function isAlive(pid) {
  try {
    return !execFileSync('ps', ['-o', 'stat=', '-p', String(pid)], { encoding: 'utf8' }).startsWith('Z');
  } catch {
    return false;
  }
}

export function writeFiles(folder, files) {
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), content, { mode: String(content).startsWith('#!') ? 0o755 : 0o644 });
  }
}

/**
 * `clis` are the tools on PATH, `files` the first commit, `config` the host's CallerConfig,
 * and `rootName` the data folder's name. With `puppet`, the only agent is a light one that follows the same script.
 */
export async function createSandbox({
  plugin,
  puppet = false,
  clis = puppet ? [] : ['claude'],
  files = { 'README.md': '# Shop\n' },
  config = {},
  rootName = 'data',
}) {
  if (puppet) config = { ...config, agents: { ...config.agents, puppet: PUPPET } };
  const dir = realpathSync(mkdtempSync(join(tmpdir(), 'agentty-')));
  const [home, root, repo, bin, tmp] = ['home', rootName, 'shop', 'bin', 'tmp'].map((name) => join(dir, name));
  for (const folder of [home, bin, tmp]) mkdirSync(folder);
  symlinkSync(process.execPath, join(bin, 'node'));
  for (const name of clis) symlinkSync(join(tools.bin, name), join(bin, name));
  writeFiles(home, { '.gitconfig': '[user]\n\tname = Test\n\temail = test@example.com\n' });
  const script = createScript();
  const model = await startModel(home, script.decide);
  const env = {
    PATH: `${bin}:/usr/bin:/bin`,
    HOME: home,
    TMPDIR: tmp,
    SHELL: '/bin/bash',
    LANG: 'C.UTF-8',
    GIT_CONFIG_NOSYSTEM: '1',
    AGENTTY_ROOT: root,
    [MARK_VARIABLE]: dir,
    ...model.env,
  };
  const clients = [];
  let shared;

  const world = {
    ...{ dir, home, root, repo, bin, env, config, plugin, script, model },

    gitIn: (cwd, ...args) => execFileSync('git', args, { cwd, env, encoding: 'utf8', stdio: 'pipe' }).trimEnd(),
    git: (...args) => world.gitIn(repo, ...args),
    read: (path, folder = repo) => readFileSync(join(folder, path), 'utf8'),
    commit(changes, message = 'Change files', cwd = repo) {
      writeFiles(cwd, changes);
      world.gitIn(cwd, 'add', '--', ...Object.keys(changes));
      world.gitIn(cwd, 'commit', '-m', message);
      return world.gitIn(cwd, 'rev-parse', 'HEAD');
    },
    initRepo(path, contents, branch = 'main') {
      world.gitIn(dir, 'init', '-b', branch, path);
      if (contents) world.commit(contents, 'Start', path);
      return path;
    },

    /** Another client, perhaps with its own `env` or `config`. */
    async connect(options = {}) {
      const client = await connect({ root, env, config, plugin, ...options });
      clients.push(client);
      return client;
    },
    /** Calls the host, starting it when none runs. */
    async request(method, params = {}) {
      if (!shared) {
        const mine = (shared = world.connect());
        const forget = () => void (shared = shared === mine ? undefined : shared);
        mine.then((client) => client.closed).then(forget, forget);
      }
      return (await shared).request(method, params);
    },
    set: (key, value) => world.request('settings.set', { project: repo, key, value }),
    get: (id) => world.request('session.get', { id }),
    transcript: (id) => world.request('session.transcript', { id }),
    /** The transcript's entries of one kind, joined. */
    async said(id, kind) {
      const entries = await world.transcript(id);
      return entries.flatMap((entry) => (entry.kind === kind ? entry.text : [])).join('\n');
    },
    waitFor: (id, condition) =>
      until(
        () => world.get(id).then((session) => condition(session) && session),
        async () => `${condition}\n${JSON.stringify([await world.get(id), await world.transcript(id)], null, 1)}`,
      ),
    settled: (id) => world.waitFor(id, (session) => session.pending === 0),
    /** Calls `session.<action>` and resolves to the session once its work is over. */
    async act(action, id, params = {}) {
      await world.request(`session.${action}`, { id, ...params });
      return world.settled(id);
    },
    /** Creates a session and resolves to it once its first turn is over. */
    async run(prompt, params = {}) {
      return world.settled((await world.request('session.create', { project: repo, prompt, ...params })).id);
    },
    /** Like `run`, with an agent that writes `changes`. */
    edit(prompt, changes, params) {
      script.turn(prompt, ...Object.entries(changes).map(([path, content]) => write(path, content)), answer('Done.'));
      return world.run(prompt, params);
    },

    /** Stops the host, with SIGKILL if `crash`, and waits for its end. */
    async stopHost({ crash = false } = {}) {
      const client = await world.connect({ start: false }).catch(() => undefined);
      const info = await client?.request('host.info').catch(() => undefined);
      if (!info) return;
      if (crash) process.kill(info.pid, 'SIGKILL');
      else await client.request('host.shutdown');
      await client.closed;
      await until(() => !isAlive(info.pid));
      // Its main thread can be gone a moment before its socket is.
      if (crash) await until(async () => !(await dial(readHostRecord(root).socket))?.destroy());
      shared = undefined;
    },
    async close() {
      model.close();
      await world.stopHost();
      for (const client of clients) client.close();
      // A host may still be starting, for an editor that has gone.
      await endMarked(dir, 5000);
      const dead = readHostRecord(root);
      if (dead) await endChildrenOf(dead.owner);
      rmSync(dir, { recursive: true, force: true, maxRetries: 5 });
    },
  };
  world.initRepo(repo, files);
  return world;
}
