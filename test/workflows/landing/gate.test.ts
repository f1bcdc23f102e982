import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { answer, shell } from '../../support/script.ts';
import { puppetWorld, writeFiles } from '../../support/world.ts';

const heldPaths = (session) => session.held.map(({ path }) => path).toSorted();
const everCommitted = (world, revision) =>
  [...new Set(world.git('log', '--format=', '--name-only', revision).split('\n'))].filter(Boolean).toSorted();

function run(world, command, id) {
  world.script.turn(command, shell(command), answer('Done.'));
  return id ? world.act('reply', id, { prompt: command }) : world.run(command);
}

test('secrets, dependencies and leftovers are held and named, and the rest lands', async () => {
  const world = await puppetWorld({ files: { 'app.js': 'old\n' } });
  const key = `-----BEGIN OPENSSH PRIVATE KEY-----\n${'b3BlbnNzaC1rZXkt'.repeat(4)}\n`;
  const session = await world.edit('build it', {
    ...{ 'app.js': 'new\n', 'app.js.orig': 'old\n', '.env.example': 'KEY=\n', 'api/.env.local': 'KEY=1\n' },
    ...{ 'deploy/key': key, 'node_modules/left/index.js': 'x\n', 'py/pyvenv.cfg': 'home = /\n', 'py/lib/x.py': '' },
  });
  const held = ['api/.env.local', 'app.js.orig', 'deploy/key', 'node_modules/', 'py/'];
  expect(heldPaths(session)).toEqual(held);
  const diff = await world.request('session.diff', { id: session.id });
  expect([diff.files.map(({ path }) => path), diff.tree]).toEqual([['.env.example', 'app.js'], session.tree]);
  for (const path of held) expect(await world.said(session.id, 'notice')).toContain(`- ${path}: `);

  await expect(world.request('session.admit', { id: session.id, paths: ['app.js'] })).rejects.toThrow('is not held');
  const after = await world.act('admit', session.id, { paths: ['deploy/key', 'py'] });
  expect(heldPaths(after)).toEqual(['api/.env.local', 'app.js.orig', 'node_modules/']);
  await expect(world.request('session.merge', { id: session.id, tree: session.tree })).rejects.toThrow('has changed');
  expect((await world.act('merge', session.id, { tree: after.tree })).status).toBe('Done');
  expect(everCommitted(world, 'main')).toEqual([
    '.env.example',
    'app.js',
    'deploy/key',
    'py/lib/x.py',
    'py/pyvenv.cfg',
  ]);
});

test('a file that is ignored later comes out again, and one that a rewind exposes stays out', async () => {
  const world = await puppetWorld();
  const { id, worktree } = await run(world, 'mkdir out && echo 1 > out/a.js && echo 1 > main.js');
  await run(
    world,
    'echo s > notes.db && printf "out/\\nnotes.db\\n*.gen\\n" > .gitignore && echo f > x.gen && git add -f x.gen',
    id,
  );
  expect(everCommitted(world, (await world.get(id)).branch)).toEqual(['.gitignore', 'README.md', 'main.js', 'x.gen']);

  writeFiles(worktree, { 'out/a.js': 'built later\n' });
  expect(heldPaths(await world.act('rewind', id, { turn: 1 }))).toEqual(['notes.db']);
  const [{ ref }] = await world.request('recovery.list', { project: world.repo });
  expect([world.git('show', `${ref}:out/a.js`), world.read('notes.db', worktree)]).toEqual(['built later', 's\n']);
  await world.act('merge', id);
  expect(world.git('ls-files')).toBe('README.md\nmain.js\nout/a.js');
});

test('conflict markers stop every merge until they are mended, and an underline is no marker', async () => {
  const world = await puppetWorld({ files: { 'a.txt': 'one\n' } });
  const pop = 'echo mine > a.txt && git stash -q && echo theirs > a.txt && git commit -qam theirs && git stash pop';
  const { id, worktree } = await run(world, `printf 'Heading\\n=======\\n' > doc.md; ${pop}`);
  for (const _ of [1, 2]) expect((await world.act('merge', id)).status).toBe('Review');
  expect(await world.said(id, 'error')).toMatch(/Not merged[^]*- a\.txt: has conflict markers/);

  writeFiles(worktree, { 'a.txt': 'both\n' });
  expect((await world.act('merge', id)).status).toBe('Done');
  expect([world.read('a.txt'), world.read('doc.md')]).toEqual(['both\n', 'Heading\n=======\n']);
});

test('a nested repository or a large file sends the first merge back, and is then taken in or left', async () => {
  const world = await puppetWorld();
  await world.set('large_file_mb', 1);
  const nest = (name) =>
    `git init -q ${name} && echo x > ${name}/x && git -C ${name} add x && git -C ${name} commit -qm x`;
  const session = await run(
    world,
    `${nest('web')}; ${nest('lib')}; git init -q empty; truncate -s 2M dump.bin; echo a > a`,
  );
  expect(heldPaths(session)).toEqual(['dump.bin', 'empty/', 'lib/', 'web/']);
  expect((await world.act('merge', session.id)).status).toBe('Review');
  expect(await world.said(session.id, 'error')).toMatch(/dump\.bin: 2 MB[^]*merge again without it/);

  await world.act('admit', session.id, { paths: ['web/'] });
  expect((await world.act('merge', session.id)).status).toBe('Done');
  expect(world.git('ls-files')).toBe('README.md\na\nweb/x');
});

test('the loss of most files lands only when it is taken in', async () => {
  const world = await puppetWorld({ files: { a: 'a\n', b: 'b\n', c: 'c\n', d: 'd\n' } });
  const { id } = await run(world, 'rm a b c');
  for (const _ of [1, 2]) expect((await world.act('merge', id)).status).toBe('Review');
  expect(await world.said(id, 'error')).toContain('3 of 4 files are deleted');
  await world.act('admit', id, { paths: ['.'] });
  await world.act('merge', id);
  expect(world.git('ls-files')).toBe('d');
});

test('a secret that the agent committed itself is in no commit that is pushed or lands', async () => {
  const world = await puppetWorld();
  const remote = join(world.dir, 'remote.git');
  world.git('clone', '-q', '--bare', world.repo, remote);
  world.git('remote', 'add', 'origin', remote);
  await world.set('merge_style', 'rebase');
  const commit = (message) => `git add -A && git commit -qm ${message}`;
  const { id, branch, worktree } = await run(
    world,
    `echo K=1 > .env; echo a > a; ${commit('First')}; git rm -q .env; echo b > b; ${commit('Second')}`,
  );
  await world.act('publish', id);
  await run(world, `echo K=2 > .env; echo c > c; ${commit('Third')}`, id);
  expect(world.gitIn(remote, 'log', '--format=%s', '--name-only', branch)).toMatch(
    /^Third\n\nc\nSecond\n\nb\nFirst\n\na\n/,
  );
  expect(world.read('.env', worktree)).toBe('K=2\n');
  await world.act('merge', id);
  expect(everCommitted(world, 'main')).toEqual(['README.md', 'a', 'b', 'c']);
});

test('held edits and bytes that are not UTF-8 come through a rebase and a merge', async () => {
  const world = await puppetWorld({ files: { 'config.txt': 'plain\n' } });
  const { id, worktree } = await world.edit('add a', { 'a.txt': 'a\n' });
  const secret = `-----BEGIN RSA PRIVATE KEY-----\n${'A'.repeat(64)}\n`;
  const [name, bytes] = [Buffer.from('caf\xe9.txt', 'latin1'), Buffer.from([0xff, 0xfe, 0xe9, 10])];
  const inFolder = (folder) => Buffer.concat([Buffer.from(`${folder}/`), name]);
  writeFiles(worktree, { 'config.txt': secret, '.env': 'mine\n' });
  writeFileSync(inFolder(worktree), bytes);
  world.commit({ '.env': 'shared\n' });

  expect(heldPaths(await world.act('rebase', id))).toEqual(['config.txt']);
  const ref = /gave way to the base's own, and are saved at (\S+):\n- \.env/.exec(await world.said(id, 'notice'))[1];
  expect([world.read('config.txt', worktree), world.git('show', `${ref}:.env`)]).toEqual([secret, 'mine']);
  await world.act('merge', id);
  expect([readFileSync(inFolder(world.repo)), world.read('config.txt')]).toEqual([bytes, 'plain\n']);
});

test("nothing that the project's own commands write lands", async () => {
  const world = await puppetWorld({ files: { 'stamp.txt': '0\n' } });
  await world.set('check_repairs', 0);
  await world.set('check_command', `echo $$ > report.xml; echo $$ > stamp.txt; test -e '${world.dir}/ok'`);
  const { id } = await world.edit('add a', { 'a.txt': 'a\n' });
  await world.act('check', id);
  expect((await world.act('merge', id)).status).toBe('Review');
  writeFiles(world.dir, { ok: '' });
  expect((await world.act('merge', id)).status).toBe('Done');

  await world.set('setup_command', 'echo $$ > setup.log');
  const second = await world.edit('add b', { 'b.txt': 'b\n' });
  expect(existsSync(join(second.worktree, 'setup.log'))).toBe(true);
  await world.act('merge', second.id);
  expect([world.git('ls-files'), world.read('stamp.txt')]).toEqual(['a.txt\nb.txt\nstamp.txt', '0\n']);
});

test('the check speaks for what lands: ignored files are named, or with a setup are not there', async () => {
  const world = await puppetWorld({ files: { '.gitignore': 'lib/\ndeps/\n', 'main.sh': 'true\n' } });
  await world.set('check_repairs', 0);
  await world.set('check_command', 'sh main.sh');
  const { id, worktree } = await world.edit('use a library', {
    'lib/util.sh': 'true\n',
    'main.sh': '. "$PWD/lib/util.sh"\n',
  });
  await world.act('check', id);
  expect(await world.said(id, 'notice')).toMatch(/will not land.*\n- lib\//);

  await world.set('setup_command', `mkdir -p deps; pwd >> '${world.dir}/setups'`);
  await world.set(
    'check_command',
    'test -d deps && sh main.sh; passed=$?; mkdir lib; echo true > lib/util.sh; exit $passed',
  );
  for (const _ of [1, 2]) expect((await world.act('merge', id)).status).toBe('Review');
  expect(await world.said(id, 'error')).toContain(`${worktree}/lib/util.sh`);
  expect(world.read('setups', world.dir).match(/check-/g)).toHaveLength(1);
});

test('what the app writes, or a check writes the same each time, stays out unless it is taken in', async () => {
  const world = await puppetWorld({ files: { 'lock.txt': 'old\n' } });
  await world.set('run_command', 'echo 1 > app.pid; echo 1 > wanted.txt; echo up; exec sleep 600');
  await world.set('check_command', 'echo new > lock.txt');
  const { id, worktree } = await world.edit('add a', { 'a.txt': 'a\n' });
  await world.request('session.run', { id });
  await world.waitFor(id, (session) => session.run.output_length > 0);
  await run(world, 'echo b > b.txt', id);
  await world.act('admit', id, { paths: ['wanted.txt'] });
  await world.request('session.run', { id, stop: true });

  await world.set('run_command', `until test -e '${world.dir}/go'; do sleep 0.05; done; exec sleep 600 > late.log`);
  await world.request('session.run', { id });
  await run(world, `touch '${world.dir}/go'; until test -e late.log; do sleep 0.05; done`, id);
  await world.act('check', id);
  expect(world.read('lock.txt', worktree)).toBe('new\n');
  expect((await world.act('merge', id)).status).toBe('Done');
  expect([world.git('ls-files'), world.read('lock.txt')]).toEqual(['a.txt\nb.txt\nlock.txt\nwanted.txt', 'old\n']);
});

test('a file that was only staged comes out too once it is ignored', async () => {
  const world = await puppetWorld();
  await world.set('commit_style', 'manual');
  const { id } = await run(world, 'echo 1 > out.js && echo 1 > main.js && git add .');
  await run(world, 'echo out.js > .gitignore', id);
  await world.act('merge', id);
  expect(world.git('ls-files')).toBe('.gitignore\nREADME.md\nmain.js');
});
