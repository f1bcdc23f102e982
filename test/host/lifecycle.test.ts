import { spawn, spawnSync } from 'node:child_process';
import { appendFileSync, existsSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import Database from 'better-sqlite3';
import { expect, onTestFinished, test } from 'vitest';
import { readHostRecord } from '../../src/client/data-folder.ts';
import { buildPlugin, copyPlugin } from '../support/plugin-copy.ts';
import { answer, gate, write } from '../support/script.ts';
import { createWorld, isAlive, until, writeFiles } from '../support/world.ts';

const pidOf = async (client) => (await client.request('host.info')).pid;
const databaseOf = (world) => join(world.root, 'agentty-nvim.sqlite');

test.each([
  ['a short', 'data'],
  ['a very long', 'long-'.repeat(30)],
])(
  'clients that race to start a host under %s data path get one, on a private socket, after a crash too',
  async (_, rootName) => {
    const world = await createWorld({ rootName });
    const race = async () => new Set(await Promise.all([1, 2, 3, 4].map(() => world.connect().then(pidOf))));
    const first = await race();
    const { socket } = readHostRecord(world.root);
    expect([first.size, statSync(socket).mode & 0o777, statSync(dirname(socket)).mode & 0o777]).toEqual([
      1, 0o600, 0o700,
    ]);

    await world.stopHost({ crash: true });
    expect(existsSync(socket)).toBe(true);
    const second = await race();
    expect(second.size).toBe(1);
    expect(second).not.toEqual(first);
  },
);

test("a process that has a dead host's id is never signalled", async () => {
  const world = await createWorld();
  await world.request('host.info');
  await world.stopHost({ crash: true });
  const bystander = spawn('sleep', ['600']);
  onTestFinished(() => void bystander.kill());
  writeFileSync(
    join(world.root, 'run', 'host.json'),
    JSON.stringify({ ...readHostRecord(world.root), pid: bystander.pid }),
  );
  await world.request('session.list');
  await world.stopHost();
  expect(isAlive(bystander.pid)).toBe(true);
});

test('a host with no client stays for its work, and leaves when that is done', async () => {
  const world = await createWorld();
  const held = gate(answer('Finished alone.'));
  world.script.turn('work', held);
  const client = await world.connect({ env: { ...world.env, AGENTTY_IDLE_SECONDS: '0.5' } });
  const { id } = await client.request('session.create', { project: world.repo, prompt: 'work' });
  const pid = await pidOf(client);
  client.close();
  await held.reached;
  held.open();
  await until(() => !isAlive(pid));
  expect(await world.said(id, 'answer')).toBe('Finished alone.');
});

test('after an update the old host finishes its turns, and then a new one takes over', async () => {
  const world = await createWorld();
  const plugin = buildPlugin(copyPlugin(join(world.dir, 'plugin'), world.plugin));
  const held = gate(answer('From the old host.'));
  world.script.turn('work', write('a.txt', 'a\n'), held);
  const old = await world.connect({ plugin });
  const { id } = await old.request('session.create', { project: world.repo, prompt: 'work' });
  const pid = await pidOf(old);
  await held.reached;

  appendFileSync(join(plugin, 'templates/tasks/commit.md'), '\nUpdated.\n');
  expect((await old.request('editor.build', { plugin })).stale).toBe(true);
  buildPlugin(plugin);
  expect((await old.request('editor.build', { plugin })).stale).toBe(false);
  await old.request('editor.attach', { plugin });
  held.open();
  await old.closed;

  const fresh = await world.connect({ plugin });
  expect(await pidOf(fresh)).not.toBe(pid);
  expect(await fresh.request('session.get', { id })).toMatchObject({ status: 'Review', ahead: 1 });
  expect([await world.said(id, 'answer'), await world.said(id, 'error')]).toEqual(['From the old host.', '']);
});

test.each([
  ['newer', (path) => new Database(path).exec('PRAGMA user_version = 99').close(), 'written by a newer agentty.nvim'],
  ['foreign', (path) => new Database(path).exec('PRAGMA application_id = 7').close(), 'not a database of agentty.nvim'],
  ['corrupt', (path) => writeFileSync(path, 'not a database '.repeat(500)), 'damaged and has been left as it is'],
])('a %s database is refused, and left byte for byte', async (_, spoil, message) => {
  const world = await createWorld();
  await world.run('a draft', { draft: true });
  await world.stopHost();
  spoil(databaseOf(world));
  const bytes = readFileSync(databaseOf(world));
  await expect(world.request('session.list')).rejects.toThrow(message);
  expect(readFileSync(databaseOf(world)).equals(bytes)).toBe(true);
});

test('a full disk gives a clear error, and an answer that arrives meanwhile is kept', async () => {
  const world = await createWorld();
  const held = gate(answer('Worth keeping.'));
  world.script.turn('work', held);
  const { id } = await world.request('session.create', { project: world.repo, prompt: 'work' });
  await held.reached;
  // A file size limit fails the host's writes as a full disk does, and needs no root.
  const { pid } = await world.request('host.info');
  const limit = (bytes) => expect(spawnSync('prlimit', [`--pid=${pid}`, `--fsize=${bytes}:`]).status).toBe(0);
  limit(1);
  await expect(world.request('session.reply', { id, prompt: 'more' })).rejects.toThrow('disk may be full');
  held.open();
  await world.waitFor(id, ({ activity }) => activity === 'Waiting until the database can be written');
  limit('unlimited');
  expect(await world.settled(id)).toMatchObject({ status: 'Review', turns: 1 });
  expect(await world.said(id, 'answer')).toBe('Worth keeping.');
});

test('a code cache that is damaged, or of another build, is replaced', async () => {
  const world = await createWorld();
  const plugin = buildPlugin(copyPlugin(join(world.dir, 'plugin'), world.plugin));
  const [bundle, cache] = ['host.cjs', 'host.cjs.cache'].map((name) => join(plugin, 'dist', name));
  const refusal = async () => {
    const { message } = await (await world.connect({ plugin })).request('fly').catch((error) => error);
    await world.stopHost();
    return message;
  };
  await refusal();
  const whole = readFileSync(cache);
  writeFileSync(cache, whole.subarray(0, 60));
  expect(await refusal()).toContain('There is no method');
  expect(statSync(cache).size).toBeGreaterThan(whole.length / 2);

  // Of the same length, so that V8 alone would take the old code.
  const source = readFileSync(bundle, 'utf8');
  writeFileSync(bundle, source.replace('// agentty', '// AGENTTY').replace('no method', 'NO METHOD'));
  expect(await refusal()).toContain('There is NO METHOD');
});

test('an unbuilt plugin, and one built for another Node, name what mends them', async () => {
  const world = await createWorld();
  const plugin = copyPlugin(join(world.dir, 'plugin'), world.plugin);
  await expect(world.connect({ plugin })).rejects.toThrow('not built. Run :Agentty build');
  writeFiles(plugin, { 'dist/host.cjs': '', 'dist/build.json': JSON.stringify({ node: '/gone/node', modules: '1' }) });
  await expect(world.connect({ plugin })).rejects.toThrow(/built with another Node.*`node` option/);
});

test("a project's own Node on PATH does not run the host", async () => {
  const world = await createWorld();
  writeFiles(world.dir, { 'nvm/node': '#!/bin/sh\nexit 1\n' });
  const client = await world.connect({ env: { ...world.env, PATH: `${world.dir}/nvm:${world.env.PATH}` } });
  expect((await client.request('host.info')).node).toBe(process.version);
});
