import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { answer, gate, write } from '../../support/script.ts';
import { puppetWorld } from '../../support/world.ts';

async function twoTurns(world) {
  const session = await world.edit('add a', { a: 'a\n' });
  world.script.turn('add b', write('b', 'b\n'), answer('Done.'));
  return world.act('reply', session.id, { prompt: 'add b' });
}

test('each commit style commits as it says, and each merge style lands as it says', async () => {
  const expected = {
    'evolving merge': [1, /^Merge branch '\S+' \w+ \w+\nadd a \w+\n/],
    'per_turn rebase': [2, /^add b \w+\nadd a \w+\nMine/],
    'manual squash': [0, /^add a \w+\nMine/],
  };
  for (const [styles, [ahead, log]] of Object.entries(expected)) {
    const world = await puppetWorld();
    await world.set('commit_style', styles.split(' ')[0]);
    await world.set('merge_style', styles.split(' ')[1]);
    const { id } = await twoTurns(world);
    world.commit({ mine: 'x\n' }, 'Mine');
    expect(await world.act('rebase', id)).toMatchObject({ ahead, behind: 0, added: 2 });
    await world.act('merge', id);
    expect(world.git('log', '--topo-order', '--format=%s %p')).toMatch(log);
    expect(world.git('ls-files')).toBe('README.md\na\nb\nmine');
  }
});

test("the user's own commits keep their message, author and signing, also when a held file is taken out", async () => {
  const world = await puppetWorld();
  const key = join(world.dir, 'key');
  execFileSync('ssh-keygen', ['-q', '-t', 'ed25519', '-N', '', '-f', key], { env: world.env });
  world.git('config', 'gpg.format', 'ssh');
  world.git('config', 'user.signingKey', key);
  await world.set('commit_style', 'manual');
  await world.set('merge_style', 'rebase');
  const { id, worktree } = await world.edit('add a', { a: 'a\n', '.env': 'KEY=1\n' });
  world.gitIn(worktree, 'add', '.');
  world.gitIn(
    worktree,
    'commit',
    '-S',
    '--author=Other <other@example.com>',
    '--cleanup=verbatim',
    '-m',
    '#1 Mine\n\nWhy.',
  );
  world.commit({ moved: 'x\n' });
  expect((await world.act('merge', id)).status).toBe('Done');
  expect(world.git('show', '--format=%ae %B', '--name-only')).toBe('other@example.com #1 Mine\n\nWhy.\n\n\na');
  expect(world.git('cat-file', 'commit', 'main')).toContain('BEGIN SSH SIGNATURE');
});

test.each([
  ['evolving', {}, 'Worded a'],
  ['per_turn', { b: 'b\n' }, 'Worded b\nWorded a'],
])('with %s commits a reply does not wait for the message, which comes later', async (style, files, log) => {
  const world = await puppetWorld();
  await world.set('commit_style', style);
  const [wording, replying] = [gate(answer('Worded a')), gate()];
  world.script.on('commit', '', wording);
  world.script.on('commit', '+++ b/b', answer('Worded b'));
  world.script.turn('add a', write('a', 'a\n'), answer('Done.'));
  world.script.turn('go on', ...Object.entries(files).map((file) => write(...file)), replying);
  const { id, branch } = await world.request('session.create', { project: world.repo, prompt: 'add a' });
  await wording.reached;
  await world.request('session.reply', { id, prompt: 'go on' });
  await replying.reached;
  wording.open();
  replying.open();
  await world.settled(id);
  expect(world.git('log', '--format=%s', `main..${branch}`)).toBe(log);
});
