import { expect, test } from 'vitest';
import { eachNeovim, startEditor } from '../../support/editor.ts';
import { answer, gate, write } from '../../support/script.ts';
import { createWorld } from '../../support/world.ts';

eachNeovim('a race', (neovim) => {
  test('runs the marked models, compares and checks them, and keeps one', async () => {
    const world = await createWorld();
    await world.set('max_running_turns', 1);
    await world.set('check_command', 'grep -q opus name.txt');
    const family = (request) => (request.model.includes('opus') ? 'opus' : 'sonnet');
    const held = gate();
    world.script.turn(
      'Sign your name',
      async (request) => (await held(request)) && write('name.txt', `${family(request)}\n`),
      (request) => answer('Done.', { summary: { turn: 'Signed.', session: `Signed as ${family(request)}.` } }),
    );
    const editor = await startEditor(world, neovim);
    await editor.command('Agentty race Sign your name');
    await editor.sees('Models to race', 'claude/opus');
    await editor.type('claude/opus<Tab><CR>');
    await editor.sees('two models or more');
    await editor.type('<C-u>claude/sonnet<Tab><CR>');
    await editor.sees('race of 2', /Working +claude\//, /Waiting +claude\//);

    held.open();
    await editor.sees(/Review +claude\/opus +\+1 −0/, /Review +claude\/sonnet +\+1 −0/, 'Signed as opus.');
    await editor.type('g=');
    await editor.sees(/claude\/opus .*✓ passed/, /claude\/sonnet .*✗ failed/);
    await editor.type('/as opus<CR>&');
    await editor.sees('claude/opus · against claude/sonnet', /-sonnet\s+\+opus/);
    await editor.type('gq+');
    await editor.sees('Keep claude/opus and cancel the other entrant?');
    await editor.type('y');
    await editor.sees(/Review +claude\/opus/, /Canceled +claude\/sonnet/);
    expect(await world.request('recovery.list', { project: world.repo })).toHaveLength(1);
  });

  test('keeps the prompt when the user backs out, and takes a model that is not listed', async () => {
    const world = await createWorld();
    const editor = await startEditor(world, neovim);
    await editor.command('Agentty race A carefully worded prompt');
    await editor.sees('Models to race');
    await editor.type('<Esc>');
    await editor.loses('Models to race');
    await expect.poll(editor.lines).toEqual(['A carefully worded prompt']);

    await editor.type('<CR>');
    await editor.sees('Models to race');
    await editor.type('claude/haiku<Tab><C-u>claude/zq-next<Tab><CR>');
    await editor.sees('race of 2', 'claude/zq-next');
    const sessions = await world.request('session.list', { project: world.repo });
    expect(sessions.map(({ model }) => model).toSorted()).toEqual(['claude/haiku', 'claude/zq-next']);
    await expect.poll(() => world.script.requests().at(-1)?.text).toContain('A carefully worded prompt');
  });
});
