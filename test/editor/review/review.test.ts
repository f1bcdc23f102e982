import { join } from 'node:path';
import { expect, test } from 'vitest';
import { eachNeovim, startEditor } from '../../support/editor.ts';
import { answer, gate } from '../../support/script.ts';
import { puppetWorld } from '../../support/world.ts';

const LONG = 'The total is rounded too early, so that three items at a third of a euro each come to less than a euro.';
const FINDINGS = `- sum.txt:2: ${LONG}\n- sum.txt:3: Unused.`;

eachNeovim('the focused review', (neovim) => {
  test('lists its findings, is cached, and goes back to the agent with one key', async () => {
    const world = await puppetWorld();
    const session = await world.edit('Add sums', { 'sum.txt': 'one\ntwo\nthree\n' });
    world.script.on('review', '', answer(FINDINGS));
    const editor = await startEditor(world, neovim);
    await editor.command(`Agentty review ${session.id}`);
    await editor.sees(/sum.txt\|2\| The total/, 'less than a euro.', 'sum.txt|3| Unused.', '> send to the agent');
    await editor.type('<CR>');
    await expect.poll(editor.name).toBe(join(session.worktree, 'sum.txt'));
    expect(await editor.line()).toBe('two');

    await editor.type(':cclose<CR>');
    await editor.loses('Unused.');
    await editor.command('Agentty review');
    await editor.sees('sum.txt|3| Unused.');
    expect(world.script.requests('review')).toHaveLength(1);

    await editor.command('cexpr "someone else"');
    await editor.until('vim.fn.maparg(">", "n") == "" and vim.fn.getline(1):find("someone else")');
    await editor.command('silent colder');
    await editor.until('vim.fn.maparg(">", "n") ~= ""');
    await editor.type('>');
    await expect.poll(() => world.script.requests().at(-1).text).toContain(LONG);
  });

  test('does not take the focus from a user who has moved on', async () => {
    const world = await puppetWorld();
    const session = await world.edit('Add sums', { 'sum.txt': 'one\ntwo\nthree\n' });
    const reviewing = gate(answer(FINDINGS));
    world.script.on('review', '', reviewing);
    const editor = await startEditor(world, neovim);
    await editor.command(`Agentty review ${session.id}`);
    await reviewing.reached;
    await editor.type('istill typing');
    await editor.sees('still typing');
    reviewing.open();
    await editor.sees('2 findings');
    expect(await editor.mode()).toEqual({ mode: 'i', blocking: false });
    expect(await editor.line()).toBe('still typing');
    expect(await editor.lua('return vim.fn.getqflist()[1].lnum')).toBe(2);
  });
});
