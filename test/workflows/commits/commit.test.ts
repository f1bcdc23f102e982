import { existsSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { answer, shell, write } from '../../support/script.ts';
import { puppetWorld, isAlive, until, writeFiles } from '../../support/world.ts';

const log = (world, session) => world.git('log', '--format=%s', `main..${session.branch}`);

test('later turns amend one commit, whose message comes from the whole diff in the style of the repository', async () => {
  const world = await puppetWorld();
  world.commit({ 'x.txt': 'x\n' }, 'feat(shop): add x');
  await world.set('branch_prefix', 'bot-');
  await world.set('co_author', 'Agent <agent@example.com>');
  const first = await world.edit('add a', { 'a.txt': 'a\n' });
  world.script.turn('add b', write('b.txt', 'b\n'.repeat(20)), shell('seq 200000 > z.txt'), answer('Done.'));
  world.script.on('commit', 'b.txt', answer('feat(shop): add a and b'));
  const second = await world.act('reply', first.id, { prompt: 'add b' });

  expect(second).toMatchObject({
    branch: `bot-${first.id}`,
    title: 'feat(shop): add a and b',
    size: 'XXL',
    added: 200_021,
  });
  expect(world.git('log', '--format=%B', `main..${first.branch}`)).toBe(
    'feat(shop): add a and b\n\nCo-authored-by: Agent <agent@example.com>',
  );
  const { text } = world.script.requests('commit').at(-1);
  expect(text).toMatch(/- feat\(shop\): add x[^]*\+a\n[^]*\+b\n[^]*z\.txt \(\+200000 -0\)/);
  expect(text.length).toBeLessThan(150_000);
});

test('a turn that reverts everything drops the commit, and there is then nothing to merge', async () => {
  const world = await puppetWorld();
  const session = await world.edit('add a', { 'a.txt': 'a\n' });
  world.script.turn('undo', shell('rm a.txt'), answer('Removed.'));
  expect(await world.act('reply', session.id, { prompt: 'undo' })).toMatchObject({ ahead: 0, added: 0 });
  expect(log(world, session)).toBe('');
  expect((await world.act('merge', session.id)).status).toBe('Review');
  expect(await world.said(session.id, 'error')).toContain('nothing to merge');
});

test('the agent mends what a hook rejects', async () => {
  const world = await puppetWorld();
  writeFiles(world.repo, { '.git/hooks/pre-commit': '#!/bin/sh\n! grep -n TODO a.txt\n' });
  world.script.on('hook', '1:TODO', shell('echo done > a.txt'), answer('Mended.'));
  const session = await world.edit('add a', { 'a.txt': 'TODO\n' });
  expect(world.git('show', `${session.branch}:a.txt`)).toBe('done');
  expect(session.tokens.input).toBe(200);
});

test('a formatter hook that mends the files itself needs no agent', async () => {
  const world = await puppetWorld();
  writeFiles(world.repo, {
    '.git/hooks/pre-commit': '#!/bin/sh\ngrep -q tidy a.txt || { echo tidy > a.txt; exit 1; }\n',
  });
  const session = await world.edit('add a', { 'a.txt': 'messy\n' });
  expect(world.git('show', `${session.branch}:a.txt`)).toBe('tidy');
  expect(world.script.requests('hook')).toEqual([]);
});

test.each([
  ['with output', 'echo no way >&2', 'no way'],
  ['silently', 'true', 'printed nothing'],
])('a hook that keeps rejecting %s is shown after bounded tries, and the work is kept', async (_, command, shown) => {
  const world = await puppetWorld();
  writeFiles(world.repo, { '.git/hooks/pre-commit': `#!/bin/sh\n${command}\nexit 1\n` });
  const session = await world.edit('add a', { 'a.txt': 'a\n' });
  expect(world.script.requests('hook')).toHaveLength(3);
  expect(world.script.requests('commit')).toHaveLength(1);
  expect(await world.said(session.id, 'error')).toMatch(new RegExp(`^\\[Commit Error\\][^]*${shown}`));
  expect([session.status, log(world, session), world.read('a.txt', session.worktree)]).toEqual(['Review', '', 'a\n']);
});

test('the user is told once that an ignored hooks folder does not reach worktrees', async () => {
  const world = await puppetWorld({ files: { '.gitignore': '.hooks\n' } });
  writeFiles(world.repo, { '.hooks/pre-commit': '#!/bin/sh\n' });
  world.git('config', 'core.hooksPath', '.hooks');
  expect(await world.said((await world.run('one')).id, 'notice')).toContain('hooks do not run');
  expect(await world.said((await world.run('two')).id, 'notice')).not.toContain('hooks do not run');
});

async function worldWithWaitingSigner(config) {
  const world = await puppetWorld({ config });
  writeFiles(world.bin, { signer: `#!/bin/sh\necho $$ > "${world.dir}/signer.pid"\nexec sleep 600\n` });
  world.git('config', 'commit.gpgSign', 'true');
  world.git('config', 'gpg.program', join(world.bin, 'signer'));
  world.script.turn('add a', write('a.txt', 'a\n'), answer('Done.'));
  return { world, session: await world.request('session.create', { project: world.repo, prompt: 'add a' }) };
}

test('a wait for a passphrase is visible and can be stopped, and no unsigned commit is made', async () => {
  const { world, session } = await worldWithWaitingSigner({});
  await world.waitFor(session.id, ({ activity }) => /Waiting for git commit.*passphrase/.test(activity));
  await until(() => existsSync(join(world.dir, 'signer.pid')));
  expect((await world.act('stop', session.id)).status).toBe('Review');
  expect(isAlive(world.read('signer.pid', world.dir).trim())).toBe(false);
  expect([log(world, session), world.read('a.txt', session.worktree)]).toEqual(['', 'a\n']);
});

test('a wait for a passphrase ends by itself', async () => {
  const { world, session } = await worldWithWaitingSigner({ git_timeout: 5 });
  await world.settled(session.id);
  expect(await world.said(session.id, 'error')).toMatch(/\[Commit Error\] git commit was ended after 5 s.*passphrase/);
  expect([log(world, session), world.script.requests('hook')]).toEqual(['', []]);
});

test('without an identity the user gets the command, and no agent is asked', async () => {
  const world = await puppetWorld();
  writeFiles(world.home, { '.gitconfig': '[user]\n\tuseConfigOnly = true\n' });
  const { id } = await world.edit('add a', { 'a.txt': 'a\n' });
  expect(await world.said(id, 'error')).toContain('git config --global user.name');
  expect(world.script.requests('hook')).toEqual([]);

  await world.act('cancel', id);
  const [{ ref }] = await world.request('recovery.list', { project: world.repo });
  expect(world.git('show', `${ref}:a.txt`)).toBe('a');
});

test('commits made in the worktree are noticed, kept, and squashed only at the merge', async () => {
  const world = await puppetWorld();
  const session = await world.edit('add a', { 'a.txt': 'a\n' });
  const mine = world.commit({ 'mine.txt': 'mine\n' }, 'My own commit', session.worktree);
  world.script.turn('add b', write('b.txt', 'b\n'), answer('Done.'));
  await world.act('reply', session.id, { prompt: 'add b' });
  expect(world.git('rev-parse', `${session.branch}^`)).toBe(mine);
  expect(await world.said(session.id, 'notice')).toContain('squashed only at the merge');

  writeFiles(world.repo, { '.git/hooks/commit-msg': '#!/bin/sh\nprintf "\\nSeen-by: hook\\n" >> "$1"\n' });
  await world.act('merge', session.id, { message: 'Add all three\n\n# not a comment' });
  expect(world.git('log', '--format=%B')).toBe('Add all three\n\n# not a comment\n\nSeen-by: hook\n\nStart');
  expect(world.git('ls-files')).toBe('README.md\na.txt\nb.txt\nmine.txt');
});

test('a switch of branch in the worktree is noticed, and its commits join the session', async () => {
  const world = await puppetWorld();
  const session = await world.edit('add a', { 'a.txt': 'a\n' });
  world.gitIn(session.worktree, 'switch', '-c', 'elsewhere');
  const theirs = world.commit({ 'side.txt': 'side\n' }, 'On the side', session.worktree);
  await world.act('merge', session.id);
  expect(await world.said(session.id, 'notice')).toContain('had been switched to elsewhere');
  expect([world.git('ls-files'), world.git('rev-parse', 'elsewhere')]).toEqual(['README.md\na.txt\nside.txt', theirs]);
});

test('after a switch to unrelated commits the worktree returns, and those commits stay reachable', async () => {
  const world = await puppetWorld();
  const session = await world.edit('add a', { 'a.txt': 'a\n' });
  world.gitIn(session.worktree, 'switch', '--detach', 'main');
  const theirs = world.commit({ 'side.txt': 'side\n' }, 'Detached', session.worktree);
  await world.act('merge', session.id);
  expect(world.git('ls-files')).toBe('README.md\na.txt');
  expect(world.git('for-each-ref', '--contains', theirs)).toContain(`refs/agentty/${session.id}/saved/`);
});

test('polling takes no lock, and a stale lock is waited for, reported and never deleted', async () => {
  const world = await puppetWorld();
  const { id, worktree, branch } = await world.edit('add a', { 'a.txt': 'a\n' });
  const lock = world.gitIn(worktree, 'rev-parse', '--path-format=absolute', '--git-path', 'index.lock');
  writeFiles('/', { [lock]: '' });
  writeFiles(worktree, { 'b.txt': 'b\n' });
  await world.request('project.refresh', { project: world.repo });
  expect((await world.get(id)).added).toBe(2);

  expect((await world.act('rebase', id)).status).toBe('Review');
  expect(await world.said(id, 'error')).toContain(`lock ${lock} is still there`);
  expect(existsSync(lock)).toBe(true);

  await world.request('session.rebase', { id });
  await world.waitFor(id, ({ activity }) => activity === 'Committing');
  rmSync(lock);
  await world.settled(id);
  expect(world.git('show', `${branch}:b.txt`)).toBe('b');
});
