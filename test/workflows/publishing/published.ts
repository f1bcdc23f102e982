import { spawnSync } from 'node:child_process';
import { expect, onTestFinished } from 'vitest';
import { readHostRecord } from '../../../src/client/data-folder.ts';
import { dial } from '../../../src/client/wire.ts';
import { Transport } from '../../../src/host/transport.ts';
import { startForge } from '../../support/forge/index.ts';
import { answer, write } from '../../support/script.ts';
import { puppetWorld } from '../../support/world.ts';

const ORDER = /^write (\S+) (.*)/m;

/** A session with one change, in a repository whose origin is a stand-in forge. The agent obeys `write PATH TEXT`. */
export async function sessionOn(kind, { files, env, ...options } = {}) {
  const world = await puppetWorld({ files });
  // Only the polls that a test asks for.
  Object.assign(world.env, { AGENTTY_POLL_SECONDS: '3600' }, env);
  const forge = await startForge(world, kind, options);
  const summary = { turn: 'Wrote it.', session: '- Greets people' };
  const obey = ({ text }) => write(...ORDER.exec(text).slice(1));
  world.script.turn(ORDER, obey, answer('Wrote it.', { summary }));
  world.script.on('commit', '', answer('Add a greeting\n\nPeople like one.'));
  const { id, worktree, branch } = await world.run('add a greeting\nwrite hello.txt hi');
  return {
    world,
    forge,
    id,
    worktree,
    branch,
    head: () => world.git('rev-parse', branch),
    publish: (params) => world.act('publish', id, params),
    errors: () => world.said(id, 'error'),
    notices: () => world.said(id, 'notice'),
    /** Runs, in the worktree, the command that the last error advises. */
    async followAdvice() {
      const { text } = (await world.transcript(id)).findLast((entry) => entry.kind === 'error');
      return spawnSync('sh', ['-c', /`(git .*?)`/.exec(text)[1]], { cwd: worktree, env: world.env }).status;
    },
    onRemote: (...args) => world.gitIn(forge.remote, ...args),
    /** Another turn, which writes one file. */
    turn: (path, text = path) => world.act('reply', id, { prompt: `write ${path} ${text}` }),
    async poll() {
      await world.request('project.refresh', { project: world.repo });
      return world.settled(id);
    },
  };
}

export async function publishedOn(kind, options) {
  const context = await sessionOn(kind, options);
  await context.publish({ branch: 'greeting' });
  expect(await context.errors()).toBe('');
  return { ...context, request: context.forge.requests.at(-1) };
}

/** Attaches as an editor does. `texts()` resolves to the notifications that the host has sent so far. */
export async function listen(world, { plugin = world.plugin, config = { version_check: false } } = {}) {
  await world.request('host.info');
  const socket = await dial(readHostRecord(world.root).socket);
  onTestFinished(() => socket.destroy());
  const transport = new Transport(socket);
  const texts = [];
  let replied;
  transport.on('notification', (_name, [, [{ batch, ...reply }]]) => {
    if (batch) texts.push(...(batch.messages ?? []).map(({ text }) => text));
    else replied(reply);
  });
  async function request(method, params) {
    transport.notify('request', [1, method, params]);
    expect(await new Promise((resolve) => (replied = resolve))).not.toHaveProperty('error');
  }
  transport.notify('caller', [{ env: world.env, config }]);
  await request('editor.attach', { plugin });
  return { request, texts: () => request('host.info', {}).then(() => texts) };
}
