import { join } from 'node:path';
import { expect, test } from 'vitest';
import { eachNeovim, startEditor } from '../../support/editor.ts';
import { errorsOf, stage } from '../stage.ts';

const LINES = 'one\ntwo\nthree\nfour\nfive\nsix\n';

async function editing(neovim, settings = {}) {
  const world = await stage({ files: { 'a.txt': LINES } });
  const { id, worktree } = await world.run('Tidy\n!write b.txt bee');
  const editor = await startEditor(world, neovim, { args: [join(worktree, 'a.txt')], ...settings });
  await editor.sees('Tidy · in its worktree');
  return { world, editor, id };
}

eachNeovim("a worktree's buffer", (neovim) => {
  test("becomes the checkout's file after a merge, with its unsaved edits and the base's changes", async () => {
    const { world, editor, id } = await editing(neovim);
    world.commit({ 'a.txt': `zero\n${LINES}` });
    await editor.type('5GA typed');
    await editor.sees('five typed');
    await world.act('merge', id);
    await expect.poll(editor.name).toBe(join(world.repo, 'a.txt'));
    await editor.type(' on<Esc>:w<CR>');
    await expect.poll(() => world.read('a.txt')).toBe(`zero\n${LINES.replace('five', 'five typed on')}`);
    expect(editor.screen()).not.toContain('in its worktree');
    expect(await editor.lua('return #vim.fn.getbufinfo({ buflisted = 1 })')).toBe(1);
    expect(await errorsOf(editor)).toEqual([]);
  });

  test('is named before a merge while it is unsaved, and is written on request', async () => {
    const { world, editor, id } = await editing(neovim, { init: `vim.o.winbar = 'my own'` });
    await editor.type('3GA!<Esc>:Agentty merge<CR>');
    await editor.sees('my own', 'Unsaved edits: a.txt', 'w write, then yes');
    await editor.type('w');
    await world.waitFor(id, ({ status }) => status === 'Done');
    expect(world.git('show', 'main:a.txt')).toContain('three!');
    await expect.poll(editor.name).toBe(join(world.repo, 'a.txt'));
    expect(await editor.line()).toBe('three!');
  });

  test('counts as seen once it is written', async () => {
    const { world, editor, id } = await editing(neovim);
    await editor.type('oseven<Esc>Go<Esc>:w<CR>');
    await world.waitFor(id, ({ added }) => added === 3);
    await editor.command('Agentty! merge');
    await world.waitFor(id, ({ status }) => status === 'Done');
    expect(world.read('a.txt')).toContain('seven');
  });

  test('is named before a rewind and a cancel, and then says that its session is gone', async () => {
    const { editor } = await editing(neovim);
    await editor.type('A!<Esc>:Agentty rewind 1<CR>');
    await editor.sees('Rewind to', 'Unsaved edits: a.txt');
    await editor.type('n:Agentty cancel<CR>');
    await editor.sees('Cancel "Tidy"', 'Unsaved edits: a.txt');
    await editor.type('y');
    await editor.sees('Tidy · canceled: its worktree is gone', 'one!');
    await editor.command('checktime');
    expect(await errorsOf(editor)).toEqual([]);
  });
});
