import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { eachNeovim, startEditor } from '../../support/editor.ts';
import { errorsOf, stage, openTranscript } from '../stage.ts';

const ASKING = 'limit it\n!ask By what?|Account|Address\n!ask Where?\n!ask Anything else?';

eachNeovim('questions', (neovim) => {
  test('take options, typed text with @files, a step back, and a blank', async () => {
    const { world, editor, id } = await openTranscript(neovim, ASKING);
    await editor.sees('Question 1 of 3', '<CR> choose · q later · <Esc> skip all');
    await editor.type('1');
    await editor.sees('Question 2 of 3');
    await editor.type('<BS>');
    await editor.sees('Question 1 of 3', '› 1 Account');
    await editor.type('2<CR>in @READ');
    await editor.sees('Your answer', 'README.md');
    await editor.type('<Tab><CR><CR>');
    await editor.sees('Question 3 of 3');
    await editor.type('<CR><CR>');
    await editor.sees('▎   A: Address\n▎\n▎2. Q: Where?');
    expect(await world.said(id, 'prompt')).toContain(
      'Clarifications:\n1. Q: By what?\n   A: Address\n2. Q: Where?\n   A: in @README.md\n3. Q: Anything else?\n   A: no answer',
    );
    expect(await editor.mode()).toEqual({ mode: 'n', blocking: false });
    expect(await errorsOf(editor)).toEqual([]);
  });

  test('leave the end of the transcript readable', async () => {
    const answer = JSON.stringify(`${'filler\n'.repeat(60)}the last words`);
    const { editor } = await openTranscript(neovim, `long\n!answer ${answer}\n!ask Go on?|Yes|No`);
    await editor.sees(/the last words[^]*Question 1 of 1/);
  });

  test('keep it readable when its window grows, and without a status line', async () => {
    const answer = JSON.stringify(`${'filler\n'.repeat(60)}the last words`);
    const world = await stage();
    const { id } = await world.run(`long\n!answer ${answer}\n!ask Go on?|Yes|No`);
    const editor = await startEditor(world, neovim, { init: 'vim.o.laststatus = 0', rows: 40 });
    await editor.command(`belowright Agentty open ${id}`);
    await editor.sees(/the last words[^]*g\? all keys[^]*Question 1 of 1/);
    await editor.lua('vim.api.nvim_win_set_height(vim.fn.win_getid(1), 2)');
    await editor.sees(/( filler\n){20} the last words[^]*g\? all keys[^]*Question 1 of 1/);
  });

  test('q puts them off, and :Agentty answer brings them back where they were', async () => {
    const { editor } = await openTranscript(neovim, ASKING);
    await editor.sees('Question 1 of 3');
    await editor.type('1ihalf typed<Esc>q');
    await editor.loses('Question 2 of 3');
    await editor.sees('? 3 questions  a answer');
    await editor.command('Agentty answer');
    await editor.sees('Question 2 of 3', '… half typed');
  });

  test('<Esc> ends the round without a reply, keeps what was typed, and `a` asks again', async () => {
    const { world, editor, id } = await openTranscript(neovim, ASKING);
    await editor.sees('Question 1 of 3');
    await editor.type('imy own idea<Esc>');
    await editor.until(`vim.fn.mode() == 'n'`);
    await editor.type('<Esc>');
    await editor.sees('● Review');
    expect(await world.said(id, 'prompt')).not.toContain('Clarifications');
    await editor.sees('Left unanswered:\n 1. By what?', 'a ask again');
    await editor.type('a');
    await editor.sees('Question 1 of 3');
    await editor.type('qr');
    await expect.poll(editor.lines).toEqual(['Q: By what?', 'A: my own idea']);
  });

  test('lose nothing to :q, :bd, <C-o> or :edit', async () => {
    const { editor, id } = await openTranscript(neovim, ASKING, { args: ['README.md'] });
    await editor.sees('Question 1 of 3');
    let typed = '';
    for (const habit of [':q<CR>', ':bd<CR>', ':bw<CR>', '<C-o>q', ':edit README.md<CR>']) {
      await editor.type('i');
      await editor.until(`vim.fn.mode() == 'i'`);
      await editor.type(`x<Esc>${habit}`);
      await editor.loses('Your answer');
      await editor.command(`Agentty answer ${id}`);
      await editor.sees(`… ${(typed += 'x')} `);
    }
    await editor.type('<C-o>:edit README.md<CR>');
    await editor.loses('Question 1 of 3');
    await editor.sees(/^# Shop/m);
    expect(await editor.lua(`return { vim.fn.winnr('$'), vim.wo.winbar }`)).toEqual([1, '']);
    expect(await errorsOf(editor)).toEqual([]);
  });

  test('wait while the user is in another window', async () => {
    const world = await stage();
    const { id } = await world.start(`limit it\n!hold\n!ask By what?`);
    const editor = await startEditor(world, neovim, { args: ['README.md'] });
    await editor.command(`vertical Agentty open ${id}`);
    await editor.sees('x stop');
    await editor.type('<C-w>p');
    await expect.poll(editor.name).toMatch(/README/);
    world.release();
    await editor.sees('? 1 question');
    expect(await editor.name()).toMatch(/README/);
    await editor.type('<C-w>p');
    await editor.sees('Question 1 of 1');
  });
});

eachNeovim('approvals', (neovim) => {
  test('are put off, allowed and denied in a float', async () => {
    const world = await stage();
    const { id, worktree } = await world.start('edit\n!write yes.txt 1\n!write no.txt 2', { permissions: 'ask' });
    const editor = await startEditor(world, neovim);
    await editor.command(`Agentty open ${id}`);
    await editor.sees(/Allow this\?[^]*yes\.txt[^]*\+1[^]*A allow · gA always · D deny · R say why · q later/);
    await editor.type('q');
    await editor.loses('Allow this?');
    await editor.sees('a decide');
    await editor.type('-');
    await editor.sees(/! Approval +edit/);
    await editor.type('aA');
    await editor.sees(/Allow this\?[^]*no\.txt/);
    await editor.type('D');
    await editor.sees('● Review');
    expect(['yes.txt', 'no.txt'].map((name) => existsSync(join(worktree, name)))).toEqual([true, false]);
  });

  test('show the exact command, last for the session, and take a reason', async () => {
    const world = await stage();
    const prompt = 'go\n!run echo "a  b" $HOME\n!run echo "a  b" $HOME\n!run rm README.md';
    const { id } = await world.start(prompt, { permissions: 'ask' });
    const editor = await startEditor(world, neovim, { rows: 40 });
    await editor.command(`Agentty open ${id}`);
    await editor.sees(/Allow this\?[^]*│ echo "a {2}b" \$HOME/);
    await editor.type('gA');
    await editor.sees(/Allow this\?[^]*│ rm README\.md/);
    await editor.type('Rit is needed<CR>');
    await editor.sees('● Review', /✗ Run +rm README\.md +denied/, 'it is needed');
  });

  test('close when they are decided elsewhere', async () => {
    const world = await stage();
    const { id } = await world.start('edit\n!write a.txt 1', { permissions: 'ask' });
    const editor = await startEditor(world, neovim);
    await editor.command(`Agentty open ${id}`);
    await editor.sees('Allow this?');
    await world.request('session.approve', { id, approval: (await world.get(id)).approval.id, allow: true });
    await editor.loses('Allow this?');
    expect(await editor.name()).toBe(`agentty://transcript/${id}`);
  });
});
