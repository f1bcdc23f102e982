import { expect, test } from 'vitest';
import { answer, ask, gate, shell, write } from '../../support/script.ts';
import { puppetWorld, writeFiles } from '../../support/world.ts';

/** A session and its base that have both changed, with what each branch was before any rebase. */
async function diverged({
  files = { 'a.txt': 'old\n' },
  session: command = 'echo session > a.txt',
  base = { 'a.txt': 'base\n' },
} = {}) {
  const world = await puppetWorld({ files });
  world.script.turn('change', shell(command), answer('Done.'));
  const { id, branch, worktree } = await world.run('change it');
  if (typeof base === 'function') base(world);
  else world.commit(base);
  const tips = () => world.git('rev-parse', 'main', branch);
  const before = tips();
  const expectUndone = () => {
    expect(tips()).toBe(before);
    expect(world.gitIn(worktree, 'status', '--porcelain', '--branch')).toBe(`## ${branch}`);
  };
  return { world, id, branch, worktree, expectUndone };
}

test('the agent is told which files conflict, and its resolution lands', async () => {
  const { world, id } = await diverged();
  world.script.on('conflict', '- a.txt (changed on both sides)', shell('echo both > a.txt'), answer('Kept both.'));
  expect((await world.act('merge', id)).status).toBe('Done');
  expect([world.read('a.txt'), world.git('log', '--format=%s')]).toEqual(['both\n', 'change it\nChange files\nStart']);
  expect(world.script.requests('conflict')[0].history).toContain('change it');
});

test('a message that looks like a comment survives a conflict', async () => {
  const { world, id, worktree } = await diverged();
  world.gitIn(worktree, 'commit', '--amend', '-m', '#12 Fix it\n\n# Why\nBecause.');
  world.script.on('conflict', '', shell('echo both > a.txt'), answer('Kept both.'));
  await world.act('merge', id);
  expect(world.git('log', '-1', '--format=%B')).toBe('#12 Fix it\n\n# Why\nBecause.');
});

test('a rebase keeps the questions, and later turns still amend the one commit', async () => {
  const { world, id, branch } = await diverged({ base: { 'b.txt': 'b\n' } });
  world.script.turn('ask', ask({ text: 'Sure?' }));
  await world.act('reply', id, { prompt: 'ask me' });
  expect((await world.request('session.rebase', { id })).status).toBe('Rebasing');
  expect(await world.settled(id)).toMatchObject({ status: 'Question', behind: 0 });
  world.script.turn('Clarifications', write('c.txt', 'c\n'), answer('Done.'));
  await world.act('answer', id, { answers: ['yes'] });
  expect(world.git('rev-list', '--count', `main..${branch}`)).toBe('1');
});

test.each([
  ['unstaged', () => {}],
  ['staged', (world, worktree) => world.gitIn(worktree, 'add', 'a.txt')],
  ['in part', (world, worktree) => writeFiles(worktree, { 'a.txt': 'base\n=======\nsession\n' })],
])('markers left %s fail after bounded tries, with both branches where they began', async (_, meddle) => {
  const { world, id, worktree, expectUndone } = await diverged();
  world.script.on('conflict', '', () => (meddle(world, worktree), answer('All resolved!\nKEEP a.txt')));
  expect((await world.act('merge', id)).status).toBe('Review');
  expect(world.script.requests('conflict')).toHaveLength(3);
  expect(await world.said(id, 'error')).toMatch(/not resolved:\n- a\.txt/);
  expectUndone();
});

test("a heading's underline is not taken for a marker", async () => {
  const heading = 'License\n=======\n';
  const { world, id } = await diverged({
    files: { 'a.txt': `${heading}old\n` },
    session: 'sed -i s/old/session/ a.txt',
    base: { 'a.txt': `${heading}base\n` },
  });
  world.script.on('conflict', '', shell(`printf '${heading}both\n' > a.txt`), answer('Done.'));
  await world.act('merge', id);
  expect(world.read('a.txt')).toBe(`${heading}both\n`);
});

test('an agent that finishes the rebase itself is not believed', async () => {
  const { world, id, worktree, expectUndone } = await diverged();
  world.script.on('conflict', '', () => (world.gitIn(worktree, 'rebase', '--skip'), answer('Done.')));
  await world.act('rebase', id);
  expect(await world.said(id, 'error')).toContain('drove the rebase itself');
  expectUndone();
});

test('a stop in the middle of a conflict undoes the rebase, and saves what the agent had written', async () => {
  const { world, id, expectUndone } = await diverged();
  const held = gate();
  world.script.on('conflict', '', shell('echo half > a.txt'), held);
  await world.request('session.rebase', { id });
  await held.reached;
  expect((await world.act('stop', id)).status).toBe('Review');
  expectUndone();
  const saved = world.git('for-each-ref', '--format=%(refname)', `refs/agentty/${id}/saved`);
  expect(world.git('show', `${saved}:a.txt`)).toBe('half');
});

const commitAfter =
  (...args) =>
  (world) => (world.git(...args), world.git('commit', '-m', 'Base'));
const WITHOUT_MARKERS = {
  deletion: [{ base: commitAfter('rm', 'a.txt') }, 'a.txt (deleted on the base', shell('rm a.txt'), ''],
  rename: [
    { session: 'mv a.txt ours.txt', base: commitAfter('mv', 'a.txt', 'theirs.txt') },
    'ours.txt',
    shell('rm ours.txt'),
    'theirs.txt',
  ],
  binary: [
    { files: { 'a.txt': '\0old' }, session: "printf '\\0session' > a.txt", base: { 'a.txt': '\0base' } },
    'a.txt',
    shell("printf '\\0both' > a.txt"),
    'a.txt',
  ],
};

test.each(Object.keys(WITHOUT_MARKERS))('a %s conflict is reported until the agent really decides it', async (kind) => {
  const [situation, named, decision, files] = WITHOUT_MARKERS[kind];
  const { world, id, branch, expectUndone } = await diverged(situation);
  await world.act('rebase', id);
  expect(await world.said(id, 'error')).toContain(`- ${named}`);
  expectUndone();

  world.script.on('conflict', '', decision, answer('KEEP theirs.txt'));
  expect((await world.act('rebase', id)).behind).toBe(0);
  expect(await world.said(id, 'notice')).toContain('The agent resolved:');
  expect(world.git('ls-tree', '--name-only', branch)).toBe(files);
});

test('conflicts are forecast, with the base and between sessions, and clear again', async () => {
  const lines = (first, last) => `${first}\n2\n3\n4\n5\n6\n7\n${last}\n`;
  const world = await puppetWorld({ files: { 'a.txt': lines(1, 8) } });
  const rewrite = async (prompt, text) => {
    world.script.turn(prompt, shell(`printf '${text}' > a.txt`), answer('Done.'));
    return (await world.run(prompt)).id;
  };
  const [one, two, apart] = await Promise.all([
    rewrite('one', lines('one', 8)),
    rewrite('two', lines('two', 8)),
    rewrite('apart', lines(1, 'apart')),
  ]);
  const forecast = async () => {
    await world.request('project.refresh', { project: world.repo });
    return Promise.all([one, two, apart].map(async (id) => (await world.get(id)).conflicts));
  };
  const paths = ['a.txt'];
  expect(await forecast()).toEqual([[{ with: two, paths }], [{ with: one, paths }], []]);

  await world.act('merge', one);
  expect(await forecast()).toEqual([[], [{ with: 'main', paths }], []]);
  world.git('reset', '--hard', 'HEAD^');
  expect(await forecast()).toEqual([[], [], []]);
});
