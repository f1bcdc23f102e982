import { describe, expect, test } from 'vitest';
import { Stopped } from '../../src/domain/errors.ts';
import { forgeFor } from '../../src/forge/index.ts';
import { openRequest } from '../../src/forge/open-request.ts';
import { FORGE_KINDS, startForge } from '../support/forge/index.ts';
import { createWorld, until } from '../support/world.ts';

const BRANCH = 'topic/ü&#+{branch}';

describe.each(FORGE_KINDS)('%s', (kind) => {
  const cli = { github: 'gh', gitlab: 'glab' }[kind];

  async function pushed(options = {}) {
    const world = await createWorld({ clis: [] });
    const forge = await startForge(world, kind, options);
    world.git('push', 'origin', `HEAD:refs/heads/${BRANCH}`);
    const source = { kind, host: forge.host, path: options.path ?? 'team/shop' };
    const target = options.fork ? { ...source, path: 'upstream/shop' } : source;
    const draft = { source, target, branch: BRANCH, base: 'main', title: 'Add a greeting', body: 'Why.' };
    const call = { env: world.env };
    const adapter = forgeFor(kind);
    const open = (changes = {}, known = undefined) => openRequest({ ...draft, ...changes }, known, call);
    return { world, forge, adapter, call, open };
  }

  test('opens one request, finds it again and refreshes its text', async () => {
    const { forge, open } = await pushed();
    const { link, state } = await open();
    expect(state).toEqual({ number: 1, url: forge.requests[0].url, state: 'open', head: forge.tip(BRANCH) });
    expect((await open()).link).toEqual(link);
    await open({ title: 'Greet twice', body: 'Because.' }, link);
    expect(forge.requests).toMatchObject([{ branch: BRANCH, base: 'main', title: 'Greet twice', body: 'Because.' }]);
  });

  test('a refresh keeps what a person has written on the forge', async () => {
    const { forge, open } = await pushed();
    const first = await open();
    forge.requests[0].title = 'Draft: my own words';
    const second = await open({ title: 'Second', body: 'Second body' }, first.link);
    expect(forge.requests[0]).toMatchObject({ title: 'Draft: my own words', body: 'Second body' });
    forge.requests[0].body += '\r\n- [x] Tested';
    await open({ title: 'Third', body: 'Third body' }, second.link);
    expect(forge.requests[0]).toMatchObject({ title: 'Draft: my own words', body: 'Second body\r\n- [x] Tested' });
  });

  test('adopts a request that the user opened, and fills only what is blank', async () => {
    const { forge, open } = await pushed();
    forge.open({ branch: BRANCH, title: 'Mine' });
    await open();
    expect(forge.requests).toMatchObject([{ title: 'Mine', body: 'Why.' }]);
  });

  test('text stays text', async () => {
    const { forge, open } = await pushed();
    const text = { title: '@README.md', body: '@- {owner} :branch $(x) "ü"\n/usr/bin is a path' };
    const { link } = await open(text);
    expect(forge.requests[0]).toMatchObject(text);
    expect((await open({ body: 'Type\n/close\nto end it.' }, link)).state.state).toBe('open');
  });

  test('cuts text that the forge would refuse', async () => {
    const { forge, open } = await pushed();
    await open({ title: 'x'.repeat(300), body: 'y'.repeat(300_000) });
    expect(forge.requests[0].title).toMatch(/x…$/);
    expect(forge.requests[0].body).toMatch(/\[cut: \d+ more characters\]$/);
  });

  test("from a fork, opens on the parent and passes over pages of strangers' requests", async () => {
    const { forge, open } = await pushed({ fork: true });
    forge.openAsStranger(BRANCH);
    const { link } = await open();
    expect(link).toMatchObject({ repository: { path: 'upstream/shop' }, number: 2 });
    for (let count = 0; count < 4; count++) forge.openAsStranger(BRANCH);
    expect((await open()).link).toEqual(link);
    expect(forge.requests).toHaveLength(6);
  });

  test('reports CI and the end of a request', async () => {
    const { forge, open, adapter, call } = await pushed();
    const { link } = await open();
    for (const change of [
      { ci: 'pending' },
      { ci: 'failed' },
      { ci: 'passed', state: 'merged' },
      { state: 'closed' },
    ]) {
      Object.assign(forge.requests[0], change);
      expect((await adapter.read(link, call)).state).toMatchObject(change);
    }
    expect((await open({ title: 'Too late' }, link)).state.state).toBe('closed');
    expect(forge.requests).toMatchObject([{ title: 'Add a greeting' }]);
  });

  test('reads every page of threads and of comments, leaving out the resolved', async () => {
    const { forge, open, adapter, call } = await pushed();
    const { link } = await open();
    const add = (thread) => forge.addThread(forge.requests[0], { path: 'a b.txt', comments: ['One'], ...thread });
    add({ line: 1, resolved: true });
    add({ line: 2, comments: ['1', '2', '3', '4', '5'] });
    add({ path: undefined });
    add({ line: 3, resolved: true });
    add({ line: 4, outdated: true });
    const last = add({ line: undefined });
    const threads = await adapter.unresolvedThreads(link, call);
    expect(threads.map(({ line, outdated, comments }) => [line, outdated, comments.map(({ text }) => text)])).toEqual([
      [2, false, ['1', '2', '3', '4', '5']],
      [4, true, ['One']],
      [1, false, ['One']],
    ]);
    expect(threads[2]).toMatchObject({ id: last, path: 'a b.txt', comments: [{ author: 'reviewer' }] });
  });

  test('each failure names its remedy', async () => {
    const { forge, open, call } = await pushed();
    await expect(open({ base: 'gone' })).rejects.toThrow(
      { github: /base branch exists.*base is invalid/, gitlab: /HTTP 400.*base branch exists/ }[kind],
    );
    await expect(open({ target: { kind, host: forge.host, path: 'no/such' } })).rejects.toThrow(`${cli} auth status`);
    const remedies = {
      'logged-out': `${cli} auth login --hostname ${forge.host}`,
      'rate-limited': /rate-limited you. Try again after \d\d:\d\d/,
      failing: 'HTTP 502. Try again later',
      offline: 'Check the network',
    };
    for (const [fault, remedy] of Object.entries(remedies)) {
      forge.fault = fault;
      await expect(open()).rejects.toThrow(remedy);
    }
    call.env = { ...call.env, PATH: '' };
    await expect(open()).rejects.toThrow(`\`${cli}\` is not on PATH. Install it`);
  });

  test("the user's colour, debugging and default host change nothing", async () => {
    const { open, call } = await pushed();
    const habits = { CLICOLOR_FORCE: '1', GH_FORCE_TTY: '80', GH_DEBUG: 'api', DEBUG: '1' };
    call.env = { ...call.env, ...habits, GH_HOST: 'other.test', GITLAB_HOST: 'other.test', GL_HOST: 'other.test' };
    expect((await open()).state.number).toBe(1);
  });

  test('a call that hangs can be stopped', async () => {
    const { forge, open, call } = await pushed();
    const controller = new AbortController();
    call.signal = controller.signal;
    forge.beforeReply = () => new Promise(() => {});
    const opening = open();
    await until(() => forge.calls.length > 0);
    controller.abort();
    await expect(opening).rejects.toBeInstanceOf(Stopped);
  });

  if (kind !== 'github') return;
  test('a token that may not read checks still reads the state', async () => {
    const { forge, open, adapter, call } = await pushed();
    const { link, state } = await open();
    forge.requests[0].ci = 'unreadable';
    expect((await adapter.read(link, call)).state).toEqual(state);
  });
});
