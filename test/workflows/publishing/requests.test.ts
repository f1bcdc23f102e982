import { describe, expect, test } from 'vitest';
import { FORGE_KINDS } from '../../support/forge/index.ts';
import { answer, shell } from '../../support/script.ts';
import { until } from '../../support/world.ts';
import { listen, publishedOn, sessionOn } from './published.ts';

const TEMPLATE = '## What\n\n<!-- Say it. -->\n\n## Checks\n\n- [ ] Tested\n';

describe.each(FORGE_KINDS)('a request on %s', (kind) => {
  test("is a draft that follows the repository's template, and is marked ready later", async () => {
    const path = { github: '.github/PULL_REQUEST_TEMPLATE.md', gitlab: '.gitlab/merge_request_templates/Default.md' };
    const { world, forge, publish } = await sessionOn(kind, { files: { [path[kind]]: TEMPLATE } });
    expect((await publish({ draft: true })).published.request.draft).toBe(true);
    const [request] = forge.requests;
    // The model has ignored the template.
    expect(request).toMatchObject({
      draft: true,
      body: expect.stringMatching(/^## What\n\nPeople like one[^]*- \[ \] Tested$/),
    });

    const filled = '## What\n\nA greeting.\n\n## Checks\n\n- [ ] Tested';
    world.script.turn(/^## Describe a request[^]*Say it[^]*\+hi/, answer(filled));
    expect((await publish({ draft: false })).published.request.draft).toBeUndefined();
    expect(request).toMatchObject({ draft: false, title: 'Add a greeting', body: filled });
  });

  test('that the user opens on the web is found, and all are followed in one call', async () => {
    const { world, forge, id, branch, publish, poll } = await sessionOn(kind);
    forge.fault = 'offline';
    await publish();
    forge.fault = undefined;
    forge.openAsStranger(branch);
    forge.open({ branch, state: 'closed' });
    expect(await poll()).toMatchObject({
      status: 'Review',
      published: expect.not.objectContaining({ request: expect.anything() }),
    });

    const other = await world.act('publish', (await world.run('write other.txt text')).id);
    const mine = forge.open({ branch, ci: 'passed' });
    forge.end(forge.requests[2], 'closed');
    const before = forge.calls.length;
    expect((await poll()).published.request).toMatchObject({ number: mine.number, ci: 'passed' });
    expect([forge.calls.length - before, (await world.settled(other.id)).status]).toEqual([1, 'Canceled']);
    expect(await world.said(id, 'notice')).toContain(mine.url);
  });

  test('is merged by the forge only as it was shown and pushed', async () => {
    const { world, forge, id, request, turn, publish, notices, onRemote } = await publishedOn(kind);
    const { tree } = await world.get(id);
    request.ci = 'pending';
    expect((await publish({ auto_merge: true })).published.request.merging).toBe('auto');
    await turn('bye.txt');
    expect(request.merging).toBeUndefined();
    expect(await notices()).toContain('will no longer merge request #1, since the work has changed');

    await expect(world.request('session.merge_request', { id, tree })).rejects.toThrow(
      'not the work that the diff shows',
    );
    const pushed = forge.tip('greeting');
    forge.pushAsColleague('greeting', { 'unseen.txt': 'x\n' });
    await expect(world.request('session.merge_request', { id })).rejects.toThrow(/was modified|does not match/);
    onRemote('update-ref', 'refs/heads/greeting', pushed);
    expect((await world.act('merge_request', id)).status).toBe('Done');
    expect(onRemote('ls-tree', '--name-only', 'main')).toBe('README.md\nbye.txt\nhello.txt');
  });

  test('joins the queue, and leaves it when the session is cancelled', async () => {
    const { world, forge, id, request, notices } = await publishedOn(kind);
    forge.queue = true;
    await world.act('merge_request', id);
    expect(request).toMatchObject({ state: 'open', merging: 'queued' });
    await world.act('cancel', id);
    await until(async () => (await notices()).includes('Request #1 is still open'));
    expect(request.merging).toBeUndefined();
  });

  test('is not left to merge by a host that dies as the session is cancelled', async () => {
    const { world, forge, id, request, publish } = await publishedOn(kind);
    request.ci = 'pending';
    await publish({ auto_merge: true });
    const never = new Promise(() => {});
    const asked = new Promise((resolve) => (forge.beforeReply = () => (resolve(), never)));
    await Promise.all([world.act('cancel', id), asked]);
    await world.stopHost({ crash: true });
    forge.beforeReply = undefined;
    expect([(await world.get(id)).status, request.merging]).toEqual(['Canceled', 'auto']);
    await until(() => request.merging === undefined);
  });

  test('from a fork goes where the base points, where the CLI was told, or to the fork itself', async () => {
    const { world, forge, publish } = await sessionOn(kind, { fork: 'twice' });
    const targetOfNext = async () => {
      await world.act('publish', (await world.run('write other.txt text')).id);
      return forge.requests.at(-1).target.path;
    };
    await world.set('auto_fetch', false);
    world.git('remote', 'add', 'root', `https://${forge.host}/root/shop.git`);
    world.git('config', 'branch.main.remote', 'root');
    await publish();
    expect(forge.requests[0].target.path).toBe('root/shop');
    world.git('config', `remote.origin.${kind === 'github' ? 'gh' : 'glab'}-resolved`, 'upstream/shop');
    expect(await targetOfNext()).toBe('upstream/shop');
    await world.set('request_target', 'fork');
    expect(await targetOfNext()).toBe('team/shop');
  });
});

test('a glab that warns about NO_PROMPT publishes and follows', async () => {
  const { forge, request, poll } = await publishedOn('gitlab', { glab: 'glab-newer', env: { NO_PROMPT: '1' } });
  forge.merge(request);
  expect((await poll()).status).toBe('Done');
});

test('work that is all undone is not pushed, and later work reaches the open request', async () => {
  const { world, forge, id, head, turn, notices } = await publishedOn('github');
  const pushed = forge.tip('greeting');
  world.script.turn('undo', shell('rm hello.txt'), answer('Done.'));
  expect((await world.act('reply', id, { prompt: 'undo' })).status).toBe('Review');
  expect(forge.tip('greeting')).toBe(pushed);
  expect(await notices()).toContain('Nothing was pushed, since the session now has no changes');
  expect((await turn('bye.txt')).published).toMatchObject({ push: { state: 'completed' }, request: { state: 'open' } });
  expect(forge.tip('greeting')).toBe(head());
});

test('with no editor a request is followed, until the forge asks for a pause', async () => {
  const { world, forge, id, request } = await publishedOn('gitlab', { env: { AGENTTY_POLL_SECONDS: '0.1' } });
  request.ci = 'passed';
  await world.waitFor(id, ({ published }) => published.request.ci === 'passed');

  forge.fault = 'rate-limited';
  await until(() => world.read('logs/host.log', world.root).includes('rate-limited'));
  const calls = forge.calls.length;
  // The editor's fetches count the polls.
  await (await listen(world)).request('project.open', { project: world.repo });
  for (const name of ['a', 'b', 'c', 'd']) {
    const newest = forge.pushAsColleague('main', { [name]: name });
    await until(() => world.git('rev-parse', 'origin/main') === newest);
  }
  expect(forge.calls).toHaveLength(calls);
});

test('an editor that attaches has the requests looked at, at once', async () => {
  const { world, forge, id, request } = await publishedOn('github');
  forge.merge(request);
  await listen(world);
  await world.waitFor(id, ({ status }) => status === 'Done');
});

test.each(FORGE_KINDS)("a stacked request on %s targets its parent's branch, then the base", async (kind) => {
  const { world, forge, id, publish, poll, onRemote } = await sessionOn(kind);
  const child = await world.run('write child.txt text', { parent: id });
  await expect(world.request('session.publish', { id: child.id })).rejects.toThrow('Publish that first');
  await publish({ branch: 'greeting' });
  await world.act('publish', child.id, { branch: 'child' });
  expect(forge.requests).toMatchObject([{ base: 'main' }, { base: 'greeting' }]);
  await expect(world.request('session.merge_request', { id: child.id })).rejects.toThrow('Merge that first');

  forge.merge(forge.requests[0]);
  await poll();
  await until(() => forge.requests[1].base === 'main');
  await world.settled(child.id);
  expect(world.read('hello.txt', child.worktree)).toBe('hi');
  await world.request('project.sync', { project: world.repo });
  await until(() => onRemote('rev-parse', 'child^') === forge.tip('main'));
  expect(onRemote('diff', '--name-only', 'main', 'child')).toBe('child.txt');
});
