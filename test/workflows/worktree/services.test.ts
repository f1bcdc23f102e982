import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { answer, shell } from '../../support/script.ts';
import { isAlive, puppetWorld, until } from '../../support/world.ts';

const VARIABLES = 'echo $AGENTTY_PORT $AGENTTY_SESSION $AGENTTY_WORKTREE $AGENTTY_CHECKOUT';
const SERVER = `require('http').createServer((_, reply) => reply.end(String(process.pid)))
  .listen(process.env.AGENTTY_PORT, '127.0.0.1', () => console.log('listening'));`;

test("the agent and each of the project's commands know the session, and no two sessions share a port", async () => {
  const world = await puppetWorld();
  const note = (name) => `${VARIABLES} > '${world.dir}/${name}'`;
  const names = ['setup', 'check', 'run', 'teardown'];
  for (const name of names) await world.set(`${name}_command`, note(name));
  world.script.turn('look', shell(note('agent')), answer('Done.'));
  const { id, port, worktree } = await world.run('look');
  const told = (name) => world.read(name, world.dir);
  expect(told('setup')).toBe(`${port} ${id} ${worktree} ${world.repo}\n`);

  const other = await world.run('talk', { project: world.initRepo(join(world.dir, 'other'), { a: 'a' }) });
  await world.stopHost();
  const third = await world.run('talk', { project: other.project });
  const ports = [(await world.get(id)).port, other.port, third.port];
  expect(ports[0]).toBe(port);
  expect(new Set(ports.flatMap((first) => Array.from({ length: 10 }, (_, offset) => first + offset))).size).toBe(30);

  await world.act('check', id);
  await world.request('session.run', { id });
  await world.waitFor(id, ({ run }) => run.state === 'exited');
  await world.act('cancel', id);
  for (const name of ['agent', 'run', 'teardown']) expect(told(name)).toBe(`${port} ${id} ${worktree} ${world.repo}\n`);
  expect(told('check')).toMatch(new RegExp(`^\\d+ ${id} ${world.root}/wt/\\S+ ${world.repo}\n`));
});

test('the app lives through turns, and ends with its children at a stop or when the session closes', async () => {
  const world = await puppetWorld({ files: { 'server.js': SERVER } });
  const { id, port } = await world.run('talk');
  await expect(world.request('session.run', { id })).rejects.toThrow('no run_command');
  await world.set('run_command', 'node server.js; echo over');
  const start = async () => {
    await world.request('session.run', { id });
    await until(async () => (await world.request('session.run_output', { id })).text === 'listening\n');
    return Number(await (await fetch(`http://127.0.0.1:${port}`)).text());
  };
  const first = await start();
  world.script.turn(
    'ask it',
    shell(`node -e "fetch('http://127.0.0.1:' + process.env.AGENTTY_PORT).then((r) => r.text()).then(console.log)"`),
    answer('Done.'),
  );
  expect((await world.act('reply', id, { prompt: 'ask it' })).run.state).toBe('running');
  expect(world.script.requests().at(-1).toolResults).toEqual([`${first}\n`]);
  expect([(await world.request('session.run', { id, stop: true })).run.state, isAlive(first)]).toEqual([
    'stopped',
    false,
  ]);

  await world.set('run_command', 'node server.js &');
  const second = await start();
  await world.act('cancel', id);
  expect(isAlive(second)).toBe(false);
});

test('a server that the setup starts is ended with a word, and an app that fails says why', async () => {
  const world = await puppetWorld();
  await world.set('setup_command', `sleep 600 & echo $! > '${world.dir}/pid'`);
  await world.set('run_command', 'echo port taken; exit 2');
  const { id } = await world.run('talk');
  expect(await world.said(id, 'notice')).toContain('A server belongs in run_command');
  expect(isAlive(Number(world.read('pid', world.dir)))).toBe(false);
  await world.request('session.run', { id });
  await world.waitFor(id, ({ run }) => run.state === 'failed');
  expect(await world.said(id, 'error')).toMatch(/exit code 2[^]*port taken/);
});

test('a base behind its remote is named and not moved; start_from begins at the remote, unless offline', async () => {
  const world = await puppetWorld();
  const [remote, stale] = [join(world.dir, 'remote.git'), world.git('rev-parse', 'main')];
  world.commit({ 'theirs.txt': 'theirs\n' });
  world.git('clone', '--bare', '.', remote);
  world.git('reset', '--hard', stale);
  world.git('remote', 'add', 'origin', remote);
  world.git('update-ref', 'refs/remotes/origin/main', stale);
  world.git('branch', '--set-upstream-to=origin/main');
  const behind = 'main is 1 commit behind origin/main';

  const early = await world.run('talk');
  expect(await world.said(early.id, 'notice')).not.toContain(behind);
  await world.request('project.refresh', { project: world.repo });
  expect(await world.said(early.id, 'notice')).toContain(behind);
  const later = await world.run('talk');
  await expect.poll(() => world.said(later.id, 'notice')).toContain(behind);

  await world.set('start_from', 'remote');
  const fresh = await world.edit('add a', { 'a.txt': 'a\n' });
  expect([existsSync(join(fresh.worktree, 'theirs.txt')), fresh.added, world.git('rev-parse', 'main')]).toEqual([
    true,
    1,
    stale,
  ]);
  world.git('remote', 'set-url', 'origin', join(world.dir, 'gone.git'));
  const offline = await world.run('talk');
  expect([offline.turns, await world.said(offline.id, 'notice')]).toEqual([
    1,
    expect.stringContaining('could not be fetched'),
  ]);

  await world.act('merge', fresh.id);
  expect(world.git('log', '--format=%s', '--name-only', `${stale}..`)).toBe(
    'add a\n\na.txt\nChange files\n\ntheirs.txt',
  );
});
