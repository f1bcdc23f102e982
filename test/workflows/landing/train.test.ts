import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { answer, shell } from '../../support/script.ts';
import { puppetWorld, until, writeFiles } from '../../support/world.ts';

/** Each check logs the tree that it sees, its folder and port, and then waits to be let go. */
async function trainOf(names, { setup, files = (name) => ({ [name]: `${name}\n` }) } = {}) {
  const world = await puppetWorld();
  const log = `echo "$(git rev-parse HEAD^{tree}) $PWD $AGENTTY_PORT $(ls | tr '\\n' ,)" >> '${world.dir}/checks'`;
  await world.set('check_command', `${log}; until test -e '${world.dir}/go'; do sleep 0.05; done; ! test -e bad`);
  await world.set('check_repairs', 0);
  await world.set('parallel_checks', 3);
  if (setup) await world.set('setup_command', setup);
  const sessions = await Promise.all(names.map((name) => world.edit(`add ${name}`, files(name))));
  for (const { id } of sessions) await world.request('session.merge', { id });
  const checks = () =>
    existsSync(join(world.dir, 'checks'))
      ? world
          .read('checks', world.dir)
          .trim()
          .split('\n')
          .map((line) => line.split(' '))
      : [];
  async function finish() {
    writeFiles(world.dir, { go: '' });
    const ended = await Promise.all(sessions.map(({ id }) => world.settled(id)));
    const passed = checks().flatMap(([tree, , , seen]) => (seen.includes('bad') ? [] : tree));
    const landed = ended.flatMap(({ commit }) => (commit ? world.git('rev-parse', `${commit}^{tree}`) : []));
    expect(passed).toEqual(expect.arrayContaining(landed));
    return ended.map(({ status }) => status);
  }
  return { world, sessions, checks, finish };
}

test.each([undefined, 'true'])('a failure keeps only its own session out of the train (setup: %s)', async (setup) => {
  const { world, sessions, checks, finish } = await trainOf(['a', 'bad', 'c', 'd'], { setup });
  await until(() => checks().length === 3);
  expect(
    checks()
      .map((fields) => fields[3])
      .toSorted(),
  ).toEqual(['README.md,a,', 'README.md,a,bad,', 'README.md,a,bad,c,']);
  for (const field of [1, 2]) expect(new Set(checks().map((fields) => fields[field])).size).toBe(3);
  const places = await Promise.all(
    sessions.map(async ({ id }) => Object.values((await world.get(id)).queue).join(' ')),
  );
  expect(places).toEqual(['1 checking', '2 checking', '3 checking', '4 waiting']);

  expect(await finish()).toEqual(['Done', 'Review', 'Done', 'Done']);
  expect(world.git('log', '--format=%s')).toBe('add d\nadd c\nadd a\nStart');
});

test('a stop or a cancel ahead and a base that moves have those behind built again', async () => {
  const { world, sessions, checks, finish } = await trainOf(['a', 'b', 'gone', 'c']);
  await until(() => checks().length === 3);
  await world.act('stop', sessions[1].id);
  expect(world.git('log', '--format=%s', sessions[1].branch)).toBe('add b\nStart');
  await world.act('cancel', sessions[2].id);
  const recovered = await world.settled((await world.request('session.recover', { id: sessions[2].id })).id);
  expect(world.git('log', '--format=%s', recovered.branch)).toBe('add gone\nStart');
  world.commit({ mine: 'x\n' }, 'Mine');
  expect(await finish()).toEqual(['Done', 'Review', 'Canceled', 'Done']);
  expect(world.git('log', '--format=%s')).toBe('add c\nadd a\nMine\nStart');
});

test('a session that conflicts with one ahead waits for it to land', async () => {
  const { world, sessions, checks, finish } = await trainOf(['a', 'b'], { files: (name) => ({ same: `${name}\n` }) });
  world.script.on('conflict', '', shell('echo both > same'), answer('Resolved.'));
  await until(() => checks().length === 1);
  await world.waitFor(sessions[1].id, ({ status, queue }) => status === 'Merging' && queue.state === 'waiting');
  expect(world.script.requests('conflict')).toEqual([]);
  expect([await finish(), world.read('same')]).toEqual([['Done', 'Done'], 'both\n']);
});

test('a kill in mid-train leaves each session with its own work', async () => {
  const { world, sessions, checks } = await trainOf(['a', 'b']);
  await until(() => checks().length === 2);
  await world.stopHost({ crash: true });
  writeFiles(world.dir, { go: '' });
  expect((await world.act('merge', sessions[1].id)).status).toBe('Done');
  expect(world.git('ls-files')).toBe('README.md\nb');
});
