import { expect, test } from 'vitest';
import { eachNeovim, startEditor } from '../../support/editor.ts';
import { errorsOf, FAKE, stage } from '../stage.ts';

eachNeovim('keeping an eye on sessions', (neovim) => {
  test('the sidebar is live, never takes the focus, and goes with the last window', async () => {
    const world = await stage();
    await world.run('Fix rounding\n!write a.txt a');
    const editor = await startEditor(world, neovim, { args: ['README.md'] });
    await editor.type(':Agentty toggle<CR>Atyping');
    await editor.sees(/^ shop · main +│# Shoptyping\n Needs you +│.*\n {2}● Fix rounding +\+1 −0 │/);
    await world.start('Move to Redis\n!todos +a|>b|c\n!start npm test\n!sleep 600000', FAKE);
    await editor.sees(/ Working +│.*\n {2}[⠀-⣿] Move to Redis +1\/3 │.*\n {4}Running npm test/);
    expect((await editor.mode()).mode).toBe('i');

    await editor.type('<Esc>:w<CR><C-w>h<CR>');
    await editor.sees(/Needs you +│.*Fix rounding/, '● Review');
    await editor.type(':Agentty toggle<CR>');
    await editor.loses('Needs you');
    await editor.type(':Agentty toggle<CR>');
    await editor.sees('Needs you');
    expect(await errorsOf(editor)).toEqual([]);
    await editor.type(':q<CR>');
    await editor.exited;
  });

  test(':Agentty next works through what has waited longest, and q closes each view', async () => {
    const world = await stage();
    const editor = await startEditor(world, neovim, { args: ['README.md'] });
    await editor.command('Agentty next');
    await editor.sees('No session needs you.');
    for (const prompt of ['first', 'second\n!ask Well?', 'third']) await world.run(prompt);
    for (const wanted of ['▎first', 'Question 1 of 1', '▎third', '▎first']) {
      await editor.command('Agentty next');
      await editor.sees(wanted);
    }
    await editor.type('d');
    await editor.sees('No changes');
    await editor.type('q');
    await editor.sees('▎first');
    await editor.type('qqq');
    await expect.poll(editor.name).toMatch(/README\.md$/);
    expect(await editor.lua('return vim.fn.reg_recording()')).toBe('');
  });
});
