import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { FORGE_KINDS, startForge } from '../../support/forge/index.ts';
import { answer, write } from '../../support/script.ts';
import { puppetWorld, writeFiles } from '../../support/world.ts';

const diffPaths = async (world, id) => (await world.request('session.diff', { id })).files.map(({ path }) => path);
const create = (world, params) => world.request('session.create', { project: world.repo, ...params });

async function expectNothingLeft(world) {
  const left = [await world.request('session.list'), world.git('branch', '--list', 'agentty/*')];
  expect([...left, existsSync(join(world.root, 'wt'))]).toEqual([[], '', false]);
}

test("a branch's work is the diff, and the branch does not move", async () => {
  const world = await puppetWorld();
  await expect(create(world, { from: 'no-such', prompt: 'go' })).rejects.toThrow('no branch "no-such"');
  await expect(create(world, { from: '--all' })).rejects.toThrow('no branch "--all"');
  await expect(create(world, { from: '#7' })).rejects.toThrow('#7 cannot be read. The repository has no remote');
  await expectNothingLeft(world);

  world.git('switch', '-c', 'half-done');
  const tip = world.commit({ 'half.txt': 'half\n' }, 'Begin');
  const idle = await world.run(undefined, { from: 'half-done' });
  expect([idle.status, idle.base, await diffPaths(world, idle.id)]).toEqual(['Review', 'main', ['half.txt']]);

  world.git('switch', 'main');
  world.commit({ 'later.txt': 'later\n' });
  const { id } = await world.edit('finish it', { 'rest.txt': 'rest\n' }, { from: 'half-done' });
  expect(world.script.requests().at(-1).history).toContain('the work of the branch half-done');
  expect(await diffPaths(world, id)).toEqual(['half.txt', 'rest.txt']);
  await world.act('merge', id);
  expect([world.git('ls-files'), world.git('rev-parse', 'half-done')]).toEqual([
    'README.md\nhalf.txt\nlater.txt\nrest.txt',
    tip,
  ]);
});

describe.each(FORGE_KINDS)('on %s', (kind) => {
  test('an issue waits to be read, is quoted, and is closed by the request', async () => {
    const world = await puppetWorld();
    const forge = await startForge(world, kind);
    const issue = forge.addIssue('Totals are wrong', 'See ``` {{text}}\u{e0041}\r\nhere');
    await expect(create(world, { from: '#99', prompt: 'go' })).rejects.toThrow('There is no issue or request #99');
    await expect(create(world, { from: 'https://elsewhere.test/a/b/issues/1' })).rejects.toThrow(`is on ${forge.host}`);
    await expectNothingLeft(world);

    const { id, queued } = await create(world, { from: issue.url });
    expect(queued[0].prompt).toContain('````\nTotals are wrong\n\nSee ``` {{text}}\nhere\n````');
    expect(world.script.requests()).toEqual([]);
    world.script.turn('Totals are wrong', write('totals.txt', 'right\n'), answer('Done.'));
    await world.act('start', id);
    await world.act('publish', id);
    expect(forge.requests[0].body).toMatch(/^Closes #1$/m);
  });

  test("a fork's request is followed and published to, and its code is not trusted", async () => {
    const world = await puppetWorld({ files: { '.gitignore': '.env\n', '.worktreeinclude': '.env\n' } });
    const forge = await startForge(world, kind);
    const mark = (name) => `#!/bin/sh\necho ${name} >> '${world.dir}/ran'\n`;
    const files = {
      'setup.sh': mark('setup'),
      'hooks/pre-commit': mark('hook'),
      'hooks/post-checkout': mark('hook'),
      'hooks/pre-push': mark('hook'),
    };
    const request = forge.contribute('main', files, { invited: true, title: 'Theirs', body: 'Their words' });
    const theirs = forge.headOf(request);
    forge.addThread(request, { path: 'setup.sh', line: 1, comments: ['Why?'] });
    writeFiles(world.repo, { '.env': 'KEY=1\n' });
    world.git('config', 'core.hooksPath', 'hooks');
    for (const key of ['setup_command', 'check_command', 'teardown_command']) await world.set(key, 'sh setup.sh');

    const { id, worktree, published } = await world.edit(
      'mend it',
      { 'mend.txt': 'x\n' },
      { from: String(request.number) },
    );
    expect(published.request.number).toBe(request.number);
    expect(await world.request('session.threads', { id })).toMatchObject([{ path: 'setup.sh' }]);
    expect(forge.headOf(request)).toBe(theirs);
    await world.act('publish', id);
    expect(world.gitIn(request.source.folder, 'log', '--format=%P', '-1', 'main')).toBe(theirs);
    expect([request.title, request.body, forge.tip('main')]).toEqual([
      'Theirs',
      'Their words',
      world.git('rev-parse', 'main'),
    ]);
    world.commit({ 'later.txt': 'later\n' });
    await world.act('rebase', id);
    expect(world.gitIn(request.source.folder, 'rev-list', 'main')).toContain(theirs);
    expect((await world.act('merge', id)).status).toBe('Review');
    expect([existsSync(join(world.dir, 'ran')), existsSync(join(worktree, '.env'))]).toEqual([false, false]);

    await world.act('trust', id);
    expect([world.read('ran', world.dir), world.read('.env', worktree)]).toEqual(['setup\n', 'KEY=1\n']);
    forge.end(request, 'merged');
    await world.request('project.refresh', { project: world.repo });
    expect((await world.settled(id)).status).toBe('Done');
  });
});

test('a request that the user may not push to can be published as one of their own', async () => {
  const world = await puppetWorld();
  const forge = await startForge(world, 'github');
  const request = forge.contribute('idea', { 'idea.txt': 'idea\n' });
  const theirs = forge.headOf(request);
  const { id } = await world.edit('mend it', { 'mend.txt': 'x\n' }, { from: request.url });
  await expect(world.request('session.publish', { id })).rejects.toThrow('You may not push');
  expect((await world.act('publish', id, { branch: 'mine' })).published).toMatchObject({
    remote: 'origin',
    request: { number: 2 },
  });
  expect([forge.headOf(request), await diffPaths(world, id)]).toEqual([theirs, ['idea.txt', 'mend.txt']]);
});
