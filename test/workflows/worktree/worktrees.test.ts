import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { answer, shell, write } from '../../support/script.ts';
import { puppetWorld, writeFiles } from '../../support/world.ts';

const ours = (world) => (existsSync(join(world.root, 'wt')) ? readdirSync(join(world.root, 'wt')) : []);

test('no repository, no commit and a detached HEAD each get a plain message, and leave nothing', async () => {
  const world = await puppetWorld();
  const create = (project, params) => world.request('session.create', { project, prompt: 'hi', ...params });
  await expect(create(world.home)).rejects.toThrow('is not in a git repository');
  await expect(create(join(world.dir, 'nowhere'))).rejects.toThrow('does not exist');
  await expect(create(world.initRepo(join(world.dir, 'empty')))).rejects.toThrow('no commit yet');
  await expect(create(world.repo, { base: '--all' })).rejects.toThrow('no local branch --all');
  world.git('switch', '--detach');
  await expect(create(world.repo)).rejects.toThrow('HEAD is detached. Choose a base branch: main.');
  expect([await world.request('session.list'), ours(world)]).toEqual([[], []]);

  expect((await world.run('hi', { base: 'main' })).status).toBe('Review');
});

test("a subfolder, a file, a symlink, a linked worktree and a session's worktree are one project", async () => {
  const world = await puppetWorld({ files: { 'src/a.txt': 'a\n' } });
  world.git('branch', '-m', 'trunk');
  symlinkSync(world.repo, join(world.dir, 'link'));
  world.git('worktree', 'add', '-b', 'feature', join(world.dir, 'feature'));
  const first = await world.edit('add b', { 'b.txt': 'b\n' }, { project: join(world.dir, 'link', 'src') });
  const places = [join(world.repo, 'src', 'a.txt'), join(first.worktree, 'src'), join(world.dir, 'feature')];
  const drafts = [];
  for (const project of places) drafts.push(await world.request('session.create', { project, draft: true }));
  expect(drafts.map(({ project, base }) => [project, base])).toEqual(
    ['trunk', 'trunk', 'feature'].map((base) => [world.repo, base]),
  );
  await world.act('merge', first.id);
  expect(world.read('b.txt')).toBe('b\n');
});

test('a bare repository works', async () => {
  const world = await puppetWorld();
  const bare = join(world.dir, 'shop.git');
  world.git('clone', '--bare', world.repo, bare);
  const { id, project } = await world.edit('add a', { 'a.txt': 'a\n' }, { project: bare });
  await world.act('merge', id);
  expect([project, world.gitIn(bare, 'show', 'main:a.txt')]).toEqual([bare, 'a']);
  expect(await world.request('project.files', { project: bare, query: 'rdm' })).toEqual(['README.md']);
});

test('odd paths, other encodings and settings that change git output give the same result', async () => {
  const world = await puppetWorld({ rootName: "dä ta's" });
  const repo = world.initRepo(join(world.dir, `-my "shöp" $(x)`), { 'README.md': 'x\n\ny\n' }, 'tränk');
  const settings = {
    ...{ 'diff.noprefix': 'true', 'diff.external': 'false', 'diff.suppressBlankEmpty': 'true', 'color.ui': 'always' },
    ...{ 'status.showUntrackedFiles': 'no', 'log.showSignature': 'true', 'i18n.logOutputEncoding': 'ISO-8859-1' },
    ...{
      'merge.ff': 'false',
      'branch.tränk.mergeOptions': '--squash',
      'rebase.autoStash': 'true',
      'rebase.updateRefs': 'true',
    },
    ...{
      'commit.cleanup': 'strip',
      'commit.verbose': 'true',
      'core.pager': 'false',
      'branch.autoSetupMerge': 'always',
    },
  };
  for (const [key, value] of Object.entries(settings)) world.gitIn(repo, 'config', key, value);
  const names = ['-rf', 'a "b" c.txt', '日本語.txt', ':(glob)*'];
  const latin1 = Buffer.from('café\n', 'latin1');
  world.script.on('commit', '', answer('#1 Größe'));
  const { id, worktree } = await world.edit('add', { '日本語.txt': 'x\n' }, { project: repo });
  writeFiles(worktree, { ...Object.fromEntries(names.map((name) => [name, latin1])), 'README.md': 'x\n\nz\n' });
  world.commit({ 'later.txt': 'later\n' }, 'Later', repo);

  const { files, patch } = await world.request('session.diff', { id });
  expect(files.map(({ path }) => path).toSorted()).toEqual([...names, 'README.md'].toSorted());
  expect(patch).toContain('+++ b/README.md\n@@ -1,3 +1,3 @@\n x\n \n-y\n+z\n');
  expect(await world.act('merge', id)).toMatchObject({ status: 'Done', title: '#1 Größe' });
  for (const name of names) expect(readFileSync(join(repo, name))).toEqual(latin1);
  expect([world.gitIn(repo, 'rev-list', '--count', 'HEAD'), world.gitIn(repo, 'status', '--porcelain')]).toEqual([
    '3',
    '',
  ]);
});

test('included files are copied and the setup command runs before the first turn', async () => {
  const world = await puppetWorld({ files: { '.gitignore': '.env\n*.key\nbuilt\n' } });
  const include = Buffer.from('\uFEFF.env\r\nnotes.txt\r\n', 'utf16le');
  writeFiles(world.repo, {
    '.worktreeinclude': include,
    'app/.env': 'A=1\n',
    'my.key': 'no',
    'notes.txt': 'not ignored',
  });
  await world.set('setup_command', 'cp app/.env built');
  world.script.turn('look', shell('cat built; ls'), answer('Done.'));
  const { worktree, added } = await world.run('look');
  expect(world.script.requests().at(-1).toolResults[0]).toContain('A=1');
  expect([existsSync(join(worktree, 'my.key')), existsSync(join(worktree, 'notes.txt')), added]).toEqual([
    false,
    false,
    0,
  ]);
});

test('a failed setup is shown and runs no agent; the next reply goes on with the first prompt', async () => {
  const world = await puppetWorld();
  await world.set('setup_command', `echo fetching; until test -e '${world.dir}/go'; do sleep 0.05; done; exit 3`);
  const { id } = await world.request('session.create', { project: world.repo, prompt: 'build the shop' });
  await world.waitFor(id, ({ activity }) => activity === 'Setting up: fetching');
  writeFiles(world.dir, { go: '' });
  expect(await world.settled(id)).toMatchObject({ status: 'Review', turns: 0 });
  expect(await world.said(id, 'error')).toMatch(/exit code 3[^]*fetching/);
  expect(world.script.requests()).toEqual([]);

  await world.set('setup_command', '');
  await world.act('reply', id, { prompt: 'go on' });
  expect(world.script.requests()[0].history).toContain('build the shop');
});

test('a missing checkout filter is named, and nothing runs or stays', async () => {
  const world = await puppetWorld({ files: { '.gitattributes': '*.bin filter=big\n', 'a.bin': 'pointer\n' } });
  world.git('config', 'filter.big.process', 'git-bigfiles filter-process');
  world.git('config', 'filter.big.required', 'true');
  const { id, has_worktree } = await world.run('hi');
  expect(await world.said(id, 'error')).toMatch(/no agent ran[^]*git-bigfiles/);
  expect([has_worktree, world.script.requests(), ours(world), world.git('branch')]).toEqual([false, [], [], '* main']);
});

async function worldWithSubmodule() {
  const world = await puppetWorld();
  world.git('config', '--global', 'protocol.file.allow', 'always');
  const library = world.initRepo(join(world.dir, 'library'), { 'lib.txt': 'one\n' });
  world.git('submodule', 'add', library, 'lib');
  world.git('commit', '-m', 'Add the library');
  return { world, library };
}

test("submodules are usable, and a merge does not take back the base's update of one", async () => {
  const { world, library } = await worldWithSubmodule();
  const { id, worktree } = await world.edit('add a', { 'a.txt': 'a\n' });
  expect(world.read('lib/lib.txt', worktree)).toBe('one\n');
  const newer = world.commit({ 'lib.txt': 'two\n' }, 'Two', library);
  world.git('submodule', 'update', '--remote');
  world.git('commit', '-am', 'Update the library');
  await world.act('rebase', id);
  expect(await world.act('merge', id)).toMatchObject({ status: 'Done', has_worktree: false });
  expect(world.git('rev-parse', 'main:lib')).toBe(newer);
});

test('a dirty submodule keeps its worktree, and its session stays in sight', async () => {
  const { world } = await worldWithSubmodule();
  const { id, worktree } = await world.run('talk');
  writeFiles(worktree, { 'lib/lib.txt': 'only copy\n' });
  await world.request('session.delete', { id });
  await expect.poll(() => world.request('session.list')).toMatchObject([{ status: 'Canceled', pending: 0 }]);
  expect(await world.said(id, 'notice')).toContain('lib holds work that exists nowhere else');
  expect(world.read('lib/lib.txt', worktree)).toBe('only copy\n');
});

const DAMAGE = {
  'was deleted': (world, worktree) => rmSync(worktree, { recursive: true }),
  'was deleted with its branch': (world, worktree, branch) => (
    world.git('worktree', 'remove', worktree),
    world.git('branch', '-D', branch)
  ),
  'lost its .git file': (world, worktree) => rmSync(join(worktree, '.git')),
  'lost its record': (world, worktree, branch) =>
    rmSync(join(world.repo, '.git/worktrees', branch.slice(-8)), { recursive: true }),
  'belongs to a repository that was moved': async (world) => {
    renameSync(world.repo, `${world.repo}-moved`);
    await world.request('session.list', { project: `${world.repo}-moved` });
  },
};

test.each(Object.keys(DAMAGE))(
  "a worktree that %s is mended before the turn, and other people's are not pruned",
  async (damage) => {
    const world = await puppetWorld();
    // Without its .git file, a worktree would pass for a folder of this repository.
    mkdirSync(world.root);
    world.initRepo(world.root, { dotfile: 'x\n' });
    world.git('worktree', 'add', '-b', 'theirs', join(world.dir, 'theirs'));
    rmSync(join(world.dir, 'theirs'), { recursive: true });
    const { id, worktree, branch } = await world.edit('add a', { 'a.txt': 'a\n' });
    await DAMAGE[damage](world, worktree, branch);

    world.script.turn('add b', write('b.txt', 'b\n'), answer('Done.'));
    const after = await world.act('reply', id, { prompt: 'add b' });
    expect([after.worktree, await world.said(id, 'error')]).toEqual([worktree, '']);
    expect(await world.said(id, 'notice')).toMatch(/repaired|rebuilt/);
    await world.act('merge', id);
    expect(world.gitIn(after.project, 'ls-files')).toBe('README.md\na.txt\nb.txt');
    expect(world.gitIn(after.project, 'worktree', 'list')).toContain('[theirs]');
    expect(world.gitIn(world.root, 'ls-files')).toBe('dotfile');
  },
);

test('a locked worktree is left and reported', async () => {
  const world = await puppetWorld();
  const { id, worktree } = await world.edit('add a', { 'a.txt': 'a\n' });
  world.git('worktree', 'lock', '--reason', 'on a stick', worktree);
  renameSync(worktree, `${worktree}-away`);
  await world.act('reply', id, { prompt: 'more' });
  expect(await world.said(id, 'error')).toContain('locked (on a stick)');
  expect((await world.transcript(id)).find(({ text }) => text === 'more').state).toBe('unsent');

  renameSync(`${worktree}-away`, worktree);
  expect(await world.act('merge', id)).toMatchObject({ status: 'Done', has_worktree: true });
  expect(await world.said(id, 'notice')).toContain(`was left at ${worktree}: it is locked`);
  expect(world.read('a.txt', worktree)).toBe('a\n');
});
