import { once } from 'node:events';
import { existsSync, rmSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { FORGE_KINDS } from '../../support/forge/index.ts';
import { answer } from '../../support/script.ts';
import { until, writeFiles } from '../../support/world.ts';
import { publishedOn, sessionOn } from './published.ts';

describe.each(FORGE_KINDS)('publishing to %s', (kind) => {
  const cli = { github: 'gh', gitlab: 'glab' }[kind];

  test('opens one request, pushes later turns, and refreshes it under the same name', async () => {
    const { world, forge, id, request, head, turn, publish, notices } = await publishedOn(kind);
    expect(forge.tip('greeting')).toBe(head());
    expect(request).toMatchObject({ branch: 'greeting', base: 'main', title: 'Add a greeting' });
    expect(request.body).toMatch(/People like one\.[^]*- Greets people/);
    expect(await notices()).toContain(request.url);

    world.script.on('commit', '', answer('Greet and part'));
    const { published } = await turn('bye.txt');
    expect(published).toMatchObject({ push: { state: 'completed' }, request: { number: 1, url: request.url } });
    expect(world.gitIn(forge.remote, 'show', 'greeting:bye.txt')).toBe('bye.txt');

    await expect(world.request('session.publish', { id, branch: 'other' })).rejects.toThrow('published as greeting');
    await publish();
    expect(forge.requests).toMatchObject([{ title: 'Greet and part' }]);
  });

  test("from a fork, pushes there and tracks only our request on the parent, not a stranger's", async () => {
    const { forge, branch, head, publish, poll } = await sessionOn(kind, { fork: true });
    const theirs = forge.openAsStranger(branch);
    await publish();
    await publish();
    expect(forge.tip(branch)).toBe(head());
    expect(forge.requests).toMatchObject([{}, { source: { path: 'team/shop' }, target: { path: 'upstream/shop' } }]);
    forge.end(theirs, 'merged');
    expect(await poll()).toMatchObject({ status: 'Review', published: { request: { number: 2, state: 'open' } } });
  });

  test('when the CLI fails, the push stands and one message has the remedy', async () => {
    const { world, forge, id, branch, head, publish } = await sessionOn(kind);
    const remedies = { 'logged-out': `${cli} auth login`, 'rate-limited': 'Try again after', offline: 'the network' };
    for (const [fault, remedy] of Object.entries(remedies)) {
      forge.fault = fault;
      const { last_entry } = await world.get(id);
      expect(await publish()).toMatchObject({ status: 'Review', published: { push: { state: 'completed' } } });
      const entries = await world.request('session.transcript', { id, after: last_entry });
      expect(entries.filter((entry) => entry.kind === 'error')).toMatchObject([
        { text: expect.stringContaining(remedy) },
      ]);
      expect(forge.tip(branch)).toBe(head());
    }
    forge.fault = undefined;
    expect((await publish()).published.request.number).toBe(1);
  });

  test('when the CLI is missing, the push stands and the message says what to install', async () => {
    const { world, forge, id, branch, head, errors } = await sessionOn(kind);
    const bare = join(world.dir, 'only-git');
    writeFiles(bare, { git: `#!/bin/sh\nPATH='${world.env.PATH}' exec git "$@"\n` });
    const client = await world.connect({ env: { ...world.env, PATH: bare } });
    await client.request('session.publish', { id });
    await world.settled(id);
    expect(await errors()).toMatch(new RegExp(`The branch is pushed.*\`${cli}\` is not on PATH`));
    expect(forge.tip(branch)).toBe(head());
  });
});

test.each([
  ['an SSH alias', 'github', { url: 'work:team/shop.git' }],
  ['an enterprise name with a port', 'github', { host: 'code.example.test:8443' }],
  ['an SSH port and nested groups', 'gitlab', { url: 'ssh://git@gitlab.example.test:2222/a/b/shop', path: 'a/b/shop' }],
  ['a self-hosted name with a port', 'gitlab', { host: 'code.example.test:8443' }],
])('%s reaches the right host and path', async (_name, kind, options) => {
  const { world, forge, publish } = await sessionOn(kind, options);
  writeFiles(world.home, { '.ssh/config': 'Host work\n  HostName github.com\n' });
  const { published } = await publish();
  expect(published.request.url).toContain(`https://${forge.host}/${options.path ?? 'team/shop'}/`);
});

test('an unknown host is pushed to and asks for the setting, which then decides', async () => {
  const { world, forge, branch, head, publish, notices } = await sessionOn('github', { host: 'code.example.test' });
  writeFiles(world.home, { '.config/gh/hosts.yml': JSON.stringify({ [forge.host]: { oauth_token: 'dummy-token' } }) });
  await publish();
  expect(forge.tip(branch)).toBe(head());
  expect(await notices()).toMatch(/no known forge.*code\.example\.test.*set forge/);
  expect(forge.calls).toEqual([]);
  await world.set('forge', 'github');
  expect((await publish()).published.request.number).toBe(1);
});

test('a plain remote is pushed to, and says that it is no forge', async () => {
  const { world, forge, branch, head, publish, notices } = await sessionOn('github');
  world.git('remote', 'set-url', 'origin', forge.remote);
  expect((await publish()).published).not.toHaveProperty('request');
  expect(forge.tip(branch)).toBe(head());
  expect(await notices()).toContain('no known forge');
});

test("refuses the base, the default branch, someone else's branch and a bad name", async () => {
  const { world, forge, id, publish, errors } = await sessionOn('github');
  world.git('push', 'origin', 'main:taken', 'main:trunk');
  world.gitIn(forge.remote, 'symbolic-ref', 'HEAD', 'refs/heads/trunk');
  const before = world.gitIn(forge.remote, 'show-ref');
  await expect(world.request('session.publish', { id, branch: 'main' })).rejects.toThrow('base branch');
  await expect(world.request('session.publish', { id, branch: '--force' })).rejects.toThrow('not a valid branch');
  await publish({ branch: 'trunk' });
  expect(await publish({ branch: 'taken' })).not.toHaveProperty('published');
  expect(await errors()).toMatch(/trunk is the base[^]*taken that is not this session's/);
  expect(world.gitIn(forge.remote, 'show-ref')).toBe(before);
});

test('says when the branch carries unpushed commits of the base', async () => {
  const { world, id, publish, notices } = await publishedOn('github');
  expect(await notices()).not.toContain('also carries');
  world.commit({ 'private.txt': 'mine\n' });
  await world.act('rebase', id);
  await publish();
  expect(await notices()).toContain('also carries 1 commit of main that origin/main lacks');
});

test('a rebase is pushed; a deleted branch comes back only by publishing', async () => {
  const { world, forge, id, head, turn, publish, errors } = await publishedOn('github');
  const moved = world.commit({ 'base.txt': 'base\n' });
  await world.act('rebase', id);
  expect(world.gitIn(forge.remote, 'rev-parse', 'greeting^')).toBe(moved);

  world.gitIn(forge.remote, 'branch', '-D', 'greeting');
  await turn('bye.txt');
  expect(await errors()).toContain('has been deleted');
  expect(forge.tip('greeting')).toBeUndefined();
  await publish();
  expect(forge.tip('greeting')).toBe(head());
});

test('a slow push holds up no turn, and its result does not replace a newer one', async () => {
  const { world, forge, id, head, branch } = await publishedOn('github');
  const [held, waiting] = ['held', 'waiting'].map((name) => join(world.dir, name));
  writeFiles(world.dir, { held: '' });
  const hook = `#!/bin/sh\ntouch '${waiting}'\nwhile [ -e '${held}' ]; do sleep 0.05; done\n`;
  writeFiles(forge.remote, { 'hooks/pre-receive': hook });

  for (const path of ['a.txt', 'b.txt']) {
    await world.request('session.reply', { id, prompt: `write ${path} text` });
    await until(() => world.git('ls-tree', branch, path) && existsSync(waiting));
  }
  expect((await world.get(id)).published.push.state).toBe('started');
  rmSync(held);
  const { published } = await world.settled(id);
  expect(forge.tip('greeting')).toBe(head());
  expect(published.push).toEqual({ state: 'completed', message: expect.stringContaining(head().slice(0, 7)) });
});

test('a remote that wants a password says how to set up a credential helper', async () => {
  const { world, publish, errors } = await sessionOn('github');
  const server = createServer((_incoming, outgoing) => outgoing.writeHead(401, { 'www-authenticate': 'Basic' }).end());
  onTestFinished(() => server.close().closeAllConnections());
  await once(server.listen(0, '127.0.0.1'), 'listening');
  world.git('remote', 'set-url', 'origin', `http://127.0.0.1:${server.address().port}/team/shop.git`);
  expect(await publish()).not.toHaveProperty('published');
  expect(await errors()).toContain('credential helper');
});
