import { join } from 'node:path';
import { expect, test } from 'vitest';
import { eachNeovim, startEditor } from '../../support/editor.ts';
import { startForge } from '../../support/forge/index.ts';
import { tools } from '../../support/tools.ts';
import { puppetWorld, writeFiles } from '../../support/world.ts';
import { select } from '../stage.ts';

async function withForge(neovim) {
  const world = await puppetWorld();
  const forge = await startForge(world, 'github');
  const session = await world.edit('Add a list', { 'list.txt': 'one\ntwo\nthree\n' });
  const browser = '#!/bin/sh\necho "$1" > "$HOME/browsed"\n';
  writeFiles(world.bin, { 'xdg-open': browser, open: browser });
  const editor = await startEditor(world, neovim);
  await editor.command(`Agentty open ${session.id}`);
  await editor.sees('Add a list · Review');
  return { world, forge, session, editor };
}

eachNeovim('publishing', (neovim) => {
  test('asks for the branch once, shows the request and opens it in the browser', async () => {
    const { world, forge, session, editor } = await withForge(neovim);
    await editor.type('gx');
    await editor.sees('no pull or merge request');
    await editor.type('P');
    await editor.sees(`Publish as remote branch: ${session.branch}`);
    await editor.type('<C-u>feature/list<CR>');
    const { published } = await world.waitFor(session.id, (now) => now.published?.request && now.pending === 0);
    expect(forge.requests.map(({ branch }) => branch)).toEqual(['feature/list']);
    await editor.sees(published.request.url);

    await editor.type('gx');
    await expect.poll(() => world.read('browsed', world.home)).toBe(`${published.request.url}\n`);
    const calls = forge.calls.length;
    await editor.type('P');
    await expect.poll(() => forge.calls.length).toBeGreaterThan(calls);
    await world.settled(session.id);
    expect(forge.requests).toHaveLength(1);
  });

  test('a request is followed from its transcript alone', async () => {
    const world = await puppetWorld();
    const forge = await startForge(world, 'github');
    const { id } = await world.edit('Add a list', { 'list.txt': 'one\n' });
    await world.act('publish', id);
    forge.merge(forge.requests[0]);
    const editor = await startEditor(world, neovim);
    await editor.command(`Agentty open ${id}`);
    await editor.sees('Add a list · Done', 'was merged');
  });

  test('review threads open at their lines, and only the chosen ones reach the agent', async () => {
    const { world, forge, session, editor } = await withForge(neovim);
    await editor.command('Agentty! publish');
    await world.waitFor(session.id, (now) => now.published?.request && now.pending === 0);
    const [request] = forge.requests;
    forge.addThread(request, { path: 'list.txt', line: 1, comments: ['Start at zero.'] });
    forge.addThread(request, { path: 'list.txt', line: 2, comments: ['Use digits.\nThey sort better.', 'Agreed.'] });
    forge.addThread(request, { path: 'list.txt', line: 3, comments: ['Settled.'], resolved: true });

    await editor.command('Agentty threads');
    await editor.sees(/list.txt\|1\| \[ \] .*Start at zero/, 'They sort better.', 'Agreed.', 's choose · > send');
    expect(editor.screen()).not.toContain('Settled.');
    await editor.type('>');
    await editor.sees('Choose the threads');
    await editor.type('ssGs');
    await editor.sees(/\[ \] .*Start at zero/, /\[x\] .*Use digits/);
    expect(world.script.requests().at(-1).text).not.toContain('Use digits.');
    await editor.type('>');
    await editor.sees(/\[sent\] .*Use digits/);
    await expect.poll(() => world.script.requests().at(-1).text).toContain('They sort better.');
    expect(world.script.requests().at(-1).text).not.toContain('Start at zero.');

    await editor.type('2G<CR>');
    await expect.poll(editor.name).toBe(join(session.worktree, 'list.txt'));
    expect(await editor.line()).toBe('two');
  });
});

test('a draft is marked ready, has its CI mended, and is merged on the forge', async () => {
  const { world, forge, session, editor } = await withForge(tools.neovims[0]);
  const isSettled = (condition) => world.waitFor(session.id, (now) => now.pending === 0 && condition(now));
  await editor.command('Agentty! request draft');
  await isSettled(({ published }) => published?.request?.draft);
  await editor.sees('Draft request #1');
  await editor.command('Agentty request');
  await select(editor, 'Mark ready');
  await isSettled(({ published }) => !published.request.draft);

  Object.assign(forge.requests[0], { ci: 'failed', jobs: [{ name: 'unit', log: 'It broke.' }] });
  await editor.command('Agentty fix_ci');
  await isSettled(({ turns }) => turns === 2);
  expect(world.script.requests().at(-1).text).toContain('It broke.');

  await editor.type('J');
  await editor.sees('its request #1 stays open', 'f on the forge');
  await editor.type('f');
  await select(editor, 'Merge on the forge');
  await editor.sees('Have the forge merge #1 now?');
  await editor.type('y');
  await editor.sees('Add a list · Done');
  expect([forge.requests[0].state, world.git('ls-files')]).toEqual(['merged', 'README.md']);
});
