import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { answer } from '../../support/script.ts';
import { tools } from '../../support/tools.ts';
import { puppetWorld, writeFiles } from '../../support/world.ts';

const hook = (world, name, body) => writeFiles(world.repo, { [`.git/hooks/${name}`]: `#!/bin/sh\n${body}\n` });

test.each(['true', 'false'])('two sessions take turns at lint-staged, whose lint is `%s`', async (lint) => {
  const config = JSON.stringify({ '*.js': `sh -c 'sleep 0.3; ${lint}'` });
  const world = await puppetWorld({ clis: ['lint-staged'], files: { '.lintstagedrc': config, 'mine.txt': 'a\n' } });
  writeFiles(world.repo, { 'mine.txt': 'stashed\n' });
  world.git('stash', 'push', '-m', 'my entry');
  hook(world, 'pre-commit', 'lint-staged');
  // Spares the three repairs, each of which would run the hook again.
  world.script.on('hook', '', { httpError: { status: 400, message: 'No.' } });
  const sessions = await Promise.all(['a', 'b'].map((name) => world.edit(`add ${name}`, { [`${name}.js`]: 'x\n' })));
  expect(sessions.map(({ worktree }) => world.gitIn(worktree, 'ls-files', '-co', '*.js'))).toEqual(['a.js', 'b.js']);
  expect(sessions.map(({ ahead }) => ahead)).toEqual(lint === 'true' ? [1, 1] : [0, 0]);
  expect(world.git('stash', 'list', '--format=%s')).toBe('On main: my entry');
});

test('what a hook throws away is brought back', async () => {
  const world = await puppetWorld();
  hook(world, 'pre-commit', 'git reset --hard; exit 1');
  const { id, worktree } = await world.edit('add a', { 'a.txt': 'a\n', 'README.md': 'changed\n' });
  expect([world.read('a.txt', worktree), world.read('README.md', worktree)]).toEqual(['a\n', 'changed\n']);
  const ref = /brought back from (\S+):/.exec(await world.said(id, 'notice'))[1];
  expect(world.git('show', `${ref}:a.txt`)).toBe('a');
});

test("a message that commitlint refuses is written again, and the user's own wins", async () => {
  const rules = { extends: [join(tools.nodeModules, '@commitlint/config-conventional/lib/index.js')] };
  const world = await puppetWorld({ clis: ['commitlint'], files: { '.commitlintrc.json': JSON.stringify(rules) } });
  hook(world, 'commit-msg', 'commitlint --edit "$1"');
  world.script.on('commit', '', answer('Add things'));
  world.script.on('commit', /first wish[^]*type may not be empty/, answer('feat: add a'));
  const first = await world.edit('first wish', { 'a.txt': 'a\n' });
  await world.act('merge', first.id);

  const second = await world.edit('second wish', { 'b.txt': 'b\n' });
  expect(await world.said(second.id, 'error')).toContain('type may not be empty');
  await world.act('merge', second.id, { message: 'feat: x' });
  expect([world.git('log', '--format=%s'), world.script.requests('hook')]).toEqual(['feat: x\nfeat: add a\nStart', []]);
});

test('the check runs on what the rebased work would install', async () => {
  const version = (number, source) => ({
    'vendor/lib/index.js': source,
    'vendor/lib/package.json': JSON.stringify({ name: 'lib', version: `${number}.0.0` }),
  });
  const world = await puppetWorld({
    files: { ...version(1, 'exports.old = () => {};'), '.gitignore': 'node_modules/\n', 'test.js': '' },
  });
  await world.set('setup_command', 'rm -rf node_modules && cp -R vendor node_modules');
  await world.set('check_command', 'for file in *.js; do node $file || exit; done');
  await world.set('check_repairs', 0);
  const caller = await world.edit('call it', { 'call.js': 'require("lib").old();' });
  const harmless = await world.edit('add a note', { 'note.txt': 'x\n' });
  expect((await world.act('check', caller.id)).check.state).toBe('passed');
  world.commit({ ...version(2, 'exports.fresh = () => {};'), 'test.js': 'require("lib").fresh();' });

  expect((await world.act('merge', caller.id)).status).toBe('Review');
  expect(await world.said(caller.id, 'error')).toContain('old is not a function');
  await world.act('rebase', harmless.id);
  expect(world.read('node_modules/lib/index.js', harmless.worktree)).toContain('fresh');
  expect((await world.act('merge', harmless.id)).status).toBe('Done');
  expect(existsSync(join(world.repo, 'call.js'))).toBe(false);
});
