import { join } from 'node:path';
import { expect, test } from 'vitest';
import { eachNeovim, startEditor } from '../../support/editor.ts';
import { compose, errorsOf, FAKE, stage, openTranscript } from '../stage.ts';

const COUNT_TIMERS = `
  local new_timer, timers = vim.uv.new_timer, {}
  function vim.uv.new_timer()
    table.insert(timers, new_timer())
    return timers[#timers]
  end
  function _G.active_timers()
    return #vim.tbl_filter(function(timer) return not timer:is_closing() and timer:is_active() end, timers)
  end`;

eachNeovim('manners', (neovim) => {
  test('control characters, statusline items and modelines stay text', async () => {
    const title = '%{execute("let g:pwned=1")} %#Error#';
    const { editor } = await openTranscript(neovim, `${title}\n!hostile`, {
      params: FAKE,
      init: 'vim.o.modeline = true',
      columns: 140,
    });
    await editor.sees(`${title} · Review`, 'nul:^@ cr:^M esc:^[[31mred', 'vim: set ft=pwned:');
    await editor.type(':doautocmd BufEnter<CR>:edit<CR>');
    await editor.sees('nul:^@');
    expect(await editor.lua('return vim.bo.filetype')).toBe('agentty-transcript');
    await editor.type('-');
    await editor.sees(`Review    ${title}`);
    expect(await editor.lua('return vim.g.pwned == nil')).toBe(true);
    expect(await errorsOf(editor)).toEqual([]);
  });

  test('a line of 5 MB is shown whole, in pieces that Neovim can draw', async () => {
    const { world, editor, id } = await openTranscript(neovim, 'big\n!huge 5000000', { params: FAKE });
    await editor.until(`vim.fn.getline(1) == 'big'`);
    const pieces = (await editor.lines()).slice(3, -2);
    expect(pieces.join('') === (await world.said(id, 'answer'))).toBe(true);
    expect(Math.max(...pieces.map((piece) => piece.length))).toBeLessThanOrEqual(2000);
  });

  test('cursor, mode and focus stay put while turns finish', async () => {
    const world = await stage();
    const title = 'a title so long that no message about it could ever fit on the command line';
    const sessions = [];
    for (const ending of ['!ask Well?', '!lines 200', '!write a.txt a']) {
      sessions.push(await world.start(`${title}\n!hold\n${ending}`));
    }
    const editor = await startEditor(world, neovim, { args: ['README.md'] });
    await editor.command(`vertical Agentty open ${sessions[0].id}`);
    await editor.sees('x stop');
    await editor.type('<C-w>pAbefore ');
    await editor.sees('# Shopbefore');
    world.release();
    for (const { id } of sessions) await world.settled(id);
    await editor.sees('1 question');
    expect(await editor.mode()).toEqual({ mode: 'i', blocking: false });
    await editor.type('after');
    await expect.poll(editor.lines).toEqual(['# Shopbefore after']);

    await editor.type('<Esc>');
    await Promise.all([1, 2].map(() => world.run(`${title}\n!crash`, FAKE)));
    await editor.lua(`require('agentty').request('host.info')`);
    await editor.sees('agentty');
    expect(await editor.mode()).toEqual({ mode: 'n', blocking: false });
    expect(await editor.name()).toMatch(/README\.md$/);
  });

  test('a reader who has scrolled up is left there, even by questions and a merge', async () => {
    const { world, editor, id } = await openTranscript(neovim, 'long\n!write a.txt a\n!lines 100\n!summary Brief.');
    await editor.sees('● Review');
    await editor.type('40G');
    await editor.until(`vim.fn.line('.') == 40`);
    const position = () => editor.lua('return { vim.fn.winsaveview(), vim.fn.win_getid(), vim.fn.getline(".") }');
    const before = await position();
    await world.act('reply', id, { prompt: '!ask Well?' });
    await editor.sees('long · Question');
    await expect.poll(editor.lines).toContain('!ask Well?');
    await world.act('skip_questions', id);
    await world.act('merge', id);
    await editor.sees('long · Done');
    expect(await position()).toEqual(before);
  });

  test('a notification never raises, with no UI or with a broken notifier', async () => {
    const world = await stage();
    const { id } = await world.run('hello\n!write a.txt a');
    await world.set('check_command', 'false');
    const editor = await startEditor(world, neovim);
    await editor.nvim.request('nvim_ui_detach', []);
    const check = `lua local id, request = '${id}', require('agentty').request
      request('session.check', { id = id })
      repeat vim.wait(10) until request('session.get', { id = id }).pending == 0
      require('agentty.ui.notify').error('bad news')
      request('host.info')`.replaceAll('\n', ' ');
    await editor.lua('vim.cmd(...)', check);
    await editor.lua(`vim.notify = function() error('broken') end vim.cmd(...)`, check);
    expect((await editor.lua(`return vim.fn.execute('messages')`)).match(/bad news/g)).toHaveLength(2);
  });

  test('a view can be wiped, and shown in two windows', async () => {
    const { world, editor, id } = await openTranscript(neovim, 'hello');
    await world.request('session.reply', { id, prompt: `!hold\n!answer Both see this.` });
    await editor.sees('x stop');
    await editor.type(':bwipeout<CR>:Agentty<CR>:bwipeout<CR>');
    await editor.command(`edit agentty://transcript/${id}`);
    await editor.sees('x stop');
    await editor.command('vsplit');
    world.release();
    await editor.sees(/^ Both see this\. +│ Both see this\./m);
    await editor.command('edit agentty://transcript/00000000');
    await editor.sees(/no session/i);
    expect(await errorsOf(editor)).toEqual([]);
  });

  test('views come back from :mksession', async () => {
    const { world, editor } = await openTranscript(neovim, 'hello\n!answer Remembered.', { rows: 40 });
    await editor.command('horizontal Agentty');
    await editor.sees('Needs you');
    await compose(editor, 'r');
    await editor.type('unsent words<Esc>');
    const file = join(world.dir, 'Session.vim');
    await editor.command(`mksession ${file}`);
    await editor.quit();
    await world.stopHost();

    const restored = await startEditor(world, neovim, { args: ['-S', file], rows: 40 });
    await restored.sees(' Remembered.', 'Needs you (1)', 'unsent words');
    await restored.type('<CR>');
    await restored.sees('▎unsent words');
    expect(await errorsOf(restored)).toEqual([]);
  });

  test('start-up loads no module, and no timer runs while idle', async () => {
    const world = await stage();
    const editor = await startEditor(world, neovim, { init: COUNT_TIMERS });
    const modules = `return vim.tbl_filter(function(name) return name:find('^agentty') end, vim.tbl_keys(package.loaded))`;
    expect(await editor.lua(modules)).toEqual([]);
    expect(await editor.lua(`return require('agentty').statusline()`)).toBe('');

    await world.start('!hold');
    await editor.command('Agentty');
    await editor.sees('Working (1)');
    await editor.until('active_timers() > 0');
    await editor.command('tabnew');
    await editor.until('active_timers() == 0');
    await editor.command('tabclose');
    await editor.until('active_timers() > 0');
    world.release();
    await editor.sees('Needs you (1)');
    await editor.until('active_timers() == 0');
  });
});
