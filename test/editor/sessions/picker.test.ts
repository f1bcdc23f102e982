import { join } from 'node:path';
import { expect, test } from 'vitest';
import { eachNeovim, startEditor } from '../../support/editor.ts';
import { answer, write } from '../../support/script.ts';
import { tools } from '../../support/tools.ts';
import { createWorld } from '../../support/world.ts';

async function withSessions() {
  const world = await createWorld();
  world.script.turn('Fix rounding', write('round.txt', 'half up\n'), answer('Totals now round half up.'));
  const rounding = await world.run('Fix rounding in invoices');
  const draft = (prompt) => world.request('session.create', { project: world.repo, prompt, draft: true });
  const redis = await draft('Move sessions to Redis');
  await world.act('cancel', (await draft('Drop the legacy importer')).id);
  return { world, rounding, redis };
}

eachNeovim('the picker', (neovim) => {
  test('filters, previews and acts on sessions', async () => {
    const { world, rounding, redis } = await withSessions();
    const editor = await startEditor(world, neovim, { args: ['README.md'] });
    const pick = async () => {
      await editor.loses('Sessions of shop');
      await editor.command('Agentty pick');
      await editor.sees('3/3');
    };
    await editor.type('$');
    await pick();
    await editor.sees(/› .*Review +Fix rounding[^]*Draft +Move sessions[^]*Canceled +Drop the/, 'Totals now round');
    await editor.type('rdis');
    await editor.sees(/› .*Move sessions to Redis/);
    await editor.loses('Totals now round');
    expect(editor.groupsAt('Redis')).toContain('Special');
    await editor.type('zzz<CR>');
    await editor.sees('Nothing matches.', '0/3');
    await editor.type('<Esc>');
    await editor.loses('Sessions of shop');
    expect(await editor.lua('return { vim.fn.mode(), vim.fn.col("."), vim.bo.filetype }')).toEqual([
      'n',
      6,
      'markdown',
    ]);

    await pick();
    await editor.type('<C-n><C-v>');
    await expect.poll(editor.name).toBe(`agentty://transcript/${redis.id}`);
    expect(await editor.lua('return vim.fn.winlayout()[1]')).toBe('row');
    await pick();
    await editor.type('invoices<C-g>');
    await editor.sees('+half up');
    await pick();
    await editor.type('invoices<C-y>');
    await expect.poll(editor.name).toContain(`composer/reply/${rounding.id}`);
    await expect.poll(async () => (await editor.mode()).mode).toBe('i');
  });

  test('takes remapped keys, follows a resize and says how to begin', async () => {
    const world = await createWorld();
    const editor = await startEditor(world, neovim, { options: { keys: { picker: { '<C-q>': 'close' } } } });
    await editor.command('Agentty pick');
    await editor.sees('No sessions yet.');
    await editor.nvim.request('nvim_ui_try_resize', [140, 30]);
    await editor.sees(/Sessions of shop ─+╮╭─+╮/);
    await editor.type('<C-q>');
    await editor.until('#vim.api.nvim_list_wins() == 1');
  });

  test('finds projects under the home folder and goes to one', async () => {
    const world = await createWorld();
    const odd = world.initRepo(join(world.home, 'code', 'blog 100% | $HOME'), { 'post.md': 'Hello\n' });
    await world.request('session.create', { project: world.repo, prompt: 'An idea', draft: true });
    const editor = await startEditor(world, neovim);
    await editor.command('Agentty projects');
    await editor.sees(/shop +1 open/, 'blog 100% | $HOME');
    await editor.type('blog<C-t>');
    await editor.sees('blog 100% | $HOME · main');
    expect(await editor.lua('return { vim.fn.getcwd(), vim.fn.getcwd(-1, 1) }')).toEqual([odd, world.repo]);

    await editor.command('Agentty projects');
    await editor.sees('Projects');
    await editor.type(`${world.repo}<CR>`);
    await editor.sees('An idea');
    expect(await editor.lua('return vim.fn.getcwd()')).toBe(world.repo);
  });
});

const { telescope } = tools.neovims.find((each) => each.telescope);

eachNeovim('Telescope', (neovim) => {
  test('offers the sessions, with a preview and actions', async () => {
    const { world, redis } = await withSessions();
    const editor = await startEditor(world, neovim, { plugins: telescope, columns: 140 });
    await editor.command('Telescope agentty');
    await editor.sees('Sessions of shop', 'Drop the legacy importer', 'Totals now round half up.');
    await editor.type('<C-g>');
    await editor.sees('+half up');

    await editor.command('Telescope agentty');
    await editor.sees('3 / 3');
    await editor.type('redis');
    await editor.sees(/> .*Move sessions to Redis/);
    await editor.type('<C-t>');
    await expect.poll(editor.name).toBe(`agentty://transcript/${redis.id}`);
    expect(await editor.lua('return vim.fn.tabpagenr()')).toBe(2);
  });
});
