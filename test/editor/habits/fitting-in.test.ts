import { join } from 'node:path';
import { expect, test } from 'vitest';
import { eachNeovim, startEditor } from '../../support/editor.ts';
import { compose, errorsOf, openTranscript, stage, select } from '../stage.ts';

const NOTIFIER = `_G.notes = {} vim.notify = function(text) table.insert(_G.notes, text) end`;

eachNeovim('fitting in', (neovim) => {
  test('the command completes subcommands, arguments and the ids that fit', async () => {
    const world = await stage();
    const [draft, finished] = [await world.start('later', { draft: true }), await world.run('now')];
    const editor = await startEditor(world, neovim);
    await editor.command('Agentty');
    await editor.sees('Drafts');
    const complete = (line) => editor.lua(`return vim.fn.getcompletion(..., 'cmdline')`, line);
    expect(await complete('Agentty reb')).toEqual(['rebase']);
    expect(await complete('vertical Agentty! host ')).toEqual(['info', 'stop', 'restart']);
    expect(await complete('Agentty start ')).toEqual([draft.id]);
    expect(await complete(`Agentty reasoning ${finished.id} m`)).toEqual(['medium', 'max']);
    expect(await complete('Agentty new some ')).toEqual([]);
    await editor.command('Agentty frobnicate');
    await editor.sees('There is no subcommand "frobnicate"');
    await editor.command('Agentty stop nonsense');
    await editor.sees('There is no session "nonsense"');
  });

  test('modifiers place a view, gq goes back, and a command asks which session when none is in sight', async () => {
    const world = await stage();
    await world.run('the only one');
    const editor = await startEditor(world, neovim, { args: ['README.md'] });
    const layout = () => editor.lua(`return { vim.fn.tabpagenr('$'), vim.fn.winlayout()[1], vim.bo.filetype }`);
    await editor.command('vertical Agentty');
    await expect.poll(layout).toEqual([1, 'row', 'agentty-list']);
    await editor.type('gq:tab Agentty<CR>');
    await expect.poll(layout).toEqual([2, 'leaf', 'agentty-list']);
    await editor.type('gq:Agentty open<CR>');
    await select(editor, 'Review +the only one');
    await editor.sees('▎the only one');
    await editor.type('-');
    await editor.sees('Needs you');
    await editor.type('gqgq');
    await expect.poll(layout).toEqual([1, 'leaf', 'markdown']);
  });

  test('<Plug> maps work, in Visual mode too', async () => {
    const init = `vim.keymap.set({ 'n', 'x' }, ',n', '<Plug>(agentty-new)') vim.keymap.set('n', ',l', '<Plug>(agentty-list)')`;
    const editor = await startEditor(await stage(), neovim, { init, args: ['README.md'] });
    await compose(editor, 'V,n');
    await editor.sees('README.md:1');
    await editor.type('<Esc>:q<CR>,l');
    await editor.sees('No sessions yet.');
  });

  test("other plugins' global keys and completion menus keep out of the views and the composer", async () => {
    // As flash.nvim maps its keys, and as blink.cmp decides whether to complete.
    const init = `
      for _, key in ipairs({ 's', 'S', 'r', 'R', 'X', 'qq', 'gsa' }) do
        vim.keymap.set({ 'n', 'x', 'o' }, key, function() _G.clash = key end)
      end
      vim.o.timeoutlen = 600000
      vim.api.nvim_create_autocmd('TextChangedI', { callback = function()
        _G.clash = vim.b.completion ~= false and 'menu' or _G.clash
      end })`;
    const { editor } = await openTranscript(neovim, 'hello\n!write a.txt a', { init });
    await compose(editor, 'r');
    await editor.type('@READ');
    await editor.sees('README.md');
    await editor.type('<Esc>:q<CR>d');
    await editor.sees('diff --git');
    await editor.type('s');
    await editor.sees('✓ viewed');
    await editor.type('q');
    await editor.sees('▎hello');
    expect(await editor.lua('return _G.clash == nil')).toBe(true);
  });

  test('bad options are named, and the rest still apply', async () => {
    const options = { notfy: false, composer: { height: 'tall', insert: false } };
    const editor = await startEditor(await stage(), neovim, { options, init: NOTIFIER });
    await editor.command('Agentty new');
    await editor.sees('New session');
    await expect
      .poll(() => editor.lua('return _G.notes[1]'))
      .toMatch(/composer\.height must be a number above zero, not "tall"[^]*no option notfy/);
    expect(await editor.lua('return { vim.fn.mode(), vim.api.nvim_win_get_height(0) }')).toEqual(['n', 8]);
  });

  test('User events, notifications and the statusline tell of sessions out of sight', async () => {
    const world = await stage();
    const init = `${NOTIFIER}
      _G.events = {}
      vim.o.statusline = "agents[%{v:lua.require'agentty'.statusline()}]"
      vim.api.nvim_create_autocmd('User', { pattern = 'Agentty*', callback = function(event)
        if event.match ~= 'AgenttyUpdate' then table.insert(_G.events, event.match .. ' ' .. event.data.session.status) end
      end })`;
    const editor = await startEditor(world, neovim, { init });
    await editor.lua(`require('agentty').request('host.info')`);
    await world.start(`curious\n!hold\n!ask Why?`);
    await editor.sees('agents[↻1]');
    world.release();
    await editor.sees('agents[●1]');
    await expect.poll(() => editor.lua('return _G.notes')).toEqual([expect.stringContaining('curious')]);
    expect(await editor.lua('return _G.events')).toEqual(
      expect.arrayContaining(['AgenttyStatus InProgress', 'AgenttyStatus Question', 'AgenttyQuestion Question']),
    );
  });

  test("the user's filetype settings and highlights win, also after a change of colour scheme", async () => {
    const init = `vim.cmd([[
      autocmd FileType agentty-list setlocal number
      autocmd ColorScheme * highlight link AgenttyHeading Todo]])`;
    const world = await stage();
    await world.run('hello');
    const editor = await startEditor(world, neovim, { init });
    await editor.command('Agentty');
    await editor.sees(/2 +Needs you/);
    await editor.command('colorscheme blue');
    await expect.poll(() => editor.groupsAt('Needs you')).toContain('Todo');
    expect(editor.groupsAt('puppet/default')).toContain('Identifier');
    await editor.command('edit README.md');
    await editor.sees(/^# Shop/m);
    expect(await editor.lua('return { vim.wo.winbar, vim.wo.cursorline }')).toEqual(['', false]);
  });

  test('open buffers reload after a turn and after a merge, and unsaved edits are kept', async () => {
    const world = await stage({ files: { 'a.txt': 'old a\n', 'b.txt': 'old b\n', 'c.txt': 'old c\n' } });
    const { id, worktree } = await world.run('hello');
    const files = [...['a.txt', 'b.txt', 'c.txt'].map((name) => join(worktree, name)), 'a.txt'];
    const editor = await startEditor(world, neovim, { init: 'vim.o.autoread = false', args: ['-o', ...files] });
    await editor.type('<C-w>jImine <Esc>');
    await editor.lua(`require('agentty').request('host.info')`);
    await world.act('reply', id, { prompt: '!run echo new a > a.txt; echo new b > b.txt\n!run rm c.txt' });
    await editor.sees(/new a[^]*mine old b[^]*old c[^]*old a/);
    await world.act('merge', id);
    await editor.sees(/mine old b\n>>>>>>> unsaved[^]*merged: its worktree is gone\nold c[^]*new a/);
    expect(await editor.lua(`return vim.fn.getbufline(..., 1, '$')`, join(world.repo, 'b.txt'))).toEqual(
      expect.arrayContaining(['new b', 'mine old b']),
    );
    expect(await editor.mode()).toEqual({ mode: 'n', blocking: false });
    expect(await errorsOf(editor)).toEqual([]);
  });
});
