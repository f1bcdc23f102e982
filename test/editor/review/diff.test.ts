import { rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { eachNeovim, startEditor } from '../../support/editor.ts';
import { answer, shell } from '../../support/script.ts';
import { puppetWorld, writeFiles } from '../../support/world.ts';

const numbered = (count, word = 'line') => Array.from({ length: count }, (_, at) => `${word} ${at + 1}\n`).join('');
const cursor = (editor) => editor.lua('return vim.fn.line(".")');

async function changedShop() {
  const world = await puppetWorld({ files: { 'cart.txt': numbered(40), 'old.txt': 'obsolete\n' } });
  const command = "sed -i -e 's/^line 3$/line three/' -e '/^line 30$/d' cart.txt && rm old.txt && echo hi > new.txt";
  world.script.turn('Tidy the cart', shell(command), answer('Done.'));
  return { world, session: await world.run('Tidy the cart') };
}

async function openDiff(world, neovim, session, settings = {}) {
  const editor = await startEditor(world, neovim, settings);
  await editor.command(`Agentty diff ${session.id}`);
  await editor.sees('against main', 'diff --git');
  return editor;
}

eachNeovim('the diff', (neovim) => {
  test('shows totals, folds each file, moves by hunk and opens the right version', async () => {
    const { world, session } = await changedShop();
    const editor = await openDiff(world, neovim, session);
    await editor.sees('Tidy the cart · against main · 3 files · +2 −3', '+line three');
    expect(editor.groupsAt('+line three')).toContain('Added');
    expect(editor.groupsAt('three')).toContain('DiffAdd');

    await editor.type('zM');
    await editor.sees(/M cart.txt {2}\+1 −2.*\nA new.txt {2}\+1 −0.*\nD old.txt {2}\+0 −1/);
    await editor.type('zR2]c');
    await expect.poll(editor.line).toMatch(/^@@ -27,7 \+27,6 @@/);
    await editor.type(']]');
    await expect.poll(editor.line).toBe('diff --git a/new.txt b/new.txt');

    await editor.type('/^ line 32<CR><CR>');
    await expect.poll(editor.name).toBe(join(session.worktree, 'cart.txt'));
    expect([await cursor(editor), await editor.line()]).toEqual([31, 'line 32']);

    await editor.type('<C-o>/^-line 30<CR><CR>');
    await expect.poll(editor.line).toBe('line 30');
    expect(await editor.name()).toMatch(/^agentty:\/\/blob\/.*\/cart.txt$/);

    await editor.type('gq/^+line three<CR>dd');
    await editor.sees(/line 3 .*line three/);
    expect(await editor.name()).toBe(join(session.worktree, 'cart.txt'));
    expect(await editor.lua('return { vim.fn.getwinvar(1, "&diff"), vim.fn.getwinvar(2, "&diff") }')).toEqual([1, 1]);

    await editor.type(':tabclose<CR>Q');
    await editor.sees('cart.txt|3| M +1 −2', 'new.txt|1| A +1 −0');
    await editor.type('j<CR>');
    await expect.poll(editor.name).toBe(join(session.worktree, 'new.txt'));
  });

  test("with fugitive, its commands and jumps act on the session's worktree", async () => {
    const { world, session } = await changedShop();
    const base = world.git('rev-parse', 'HEAD');
    const editor = await openDiff(world, neovim, session, { plugins: [neovim.fugitive] });
    await editor.sees('diff --git o/cart.txt w/cart.txt');

    await editor.command('Git');
    await editor.sees(`Head: ${session.branch}`);
    await editor.type('gq/^+line three<CR>gf');
    await expect.poll(editor.name).toBe(join(session.worktree, 'cart.txt'));
    await editor.command('Gdiffsplit main');
    await editor.until('vim.wo.diff and vim.fn.getline(3) == "line 3"');

    await editor.type(`:only!<CR>:diffoff<CR>:Agentty diff ${session.id}<CR>`);
    await editor.sees('against main');
    await editor.type('/^-line 30<CR><CR>');
    await expect.poll(editor.name).toMatch(new RegExp(`^fugitive://.*/worktrees/.*//${base}/cart.txt$`));
    expect(await editor.line()).toBe('line 30');

    await editor.type('<C-o>gg]cdv');
    await editor.sees(/line 3 .*line three/);
    expect(await editor.lua('return vim.fn.bufname(vim.fn.winbufnr(1))')).toMatch(/^fugitive:/);
  });

  test('shows one turn, or what is new since the last look, and keeps its place as turns come', async () => {
    const { world, session } = await changedShop();
    const editor = await openDiff(world, neovim, session);
    await editor.type('gq');
    await expect
      .poll(() => world.request('session.diff', { id: session.id, unseen: true }))
      .toMatchObject({ patch: '' });
    await editor.command(`Agentty diff ${session.id} unseen`);
    await editor.sees('Nothing has changed since your last look.');

    await editor.type('gl');
    await editor.sees('against main');
    await editor.type('/^+hi<CR>');
    world.script.turn('Add basics', shell('seq 5 > basics.txt'), answer('Done.'));
    await world.act('reply', session.id, { prompt: 'Add basics' });
    await editor.sees('4 files');
    await expect.poll(editor.lines).toContain('+++ b/basics.txt');
    await expect.poll(editor.line).toBe('+hi');

    await editor.type('gl');
    await editor.sees('since your last look · 1 file · +5 −0', 'basics.txt');
    await editor.type(']t');
    await editor.sees('turn 1 of 2 · 3 files');
    await editor.type(']t');
    await editor.sees('turn 2 of 2 · 1 file');
    await editor.type('gs');
    await editor.sees('Turn 1: Tidy the cart');
    await editor.type('1<CR>');
    await editor.sees('against main · 4 files');
    await editor.type('gq');
    await expect.poll(editor.name).toBe('');

    await editor.command(`Agentty diff ${session.id} sideways`);
    await editor.sees('not "sideways"');
  });

  test('opens the files of a merged session from its commits', async () => {
    const { world, session } = await changedShop();
    await world.act('merge', session.id);
    await world.waitFor(session.id, (merged) => !merged.has_worktree);
    const editor = await openDiff(world, neovim, session);
    await editor.type('/^+line three<CR><CR>');
    await expect.poll(editor.line).toBe('line three');
    expect(await editor.name()).toMatch(/^agentty:\/\/blob\//);
  });

  test.each([false, true])('odd names and contents stay text (fugitive: %s)', async (fugitive) => {
    const world = await puppetWorld({ files: { 'kind.txt': 'plain\n', 'sql.txt': '-- note\nkept\n' } });
    const session = await world.run('Title with %{execute("let g:ran=1")}');
    const odd = `z "q" %|#$HOME \`id\` é.txt`;
    writeFiles(session.worktree, {
      'long.txt': `${'x'.repeat(9000)}\nafter the long line\n`,
      'sql.txt': 'kept\n',
      [odd]: 'first\n++ b/sql.txt\nlast vim: set tabstop=3 :\n',
    });
    rmSync(join(session.worktree, 'kind.txt'));
    symlinkSync('sql.txt', join(session.worktree, 'kind.txt'));
    const editor = await openDiff(world, neovim, session, { plugins: fugitive ? [neovim.fugitive] : [] });
    await editor.sees('Title with %{', '4 files');

    await editor.type('/^+after the<CR><CR>');
    await expect.poll(editor.name).toBe(join(session.worktree, 'long.txt'));
    expect(await cursor(editor)).toBe(2);
    await editor.type('<C-o>/^--- note<CR><CR>');
    await expect.poll(editor.line).toBe('-- note');
    await editor.type('<C-o>G');
    expect(await editor.lua('return { vim.bo.tabstop, vim.g.ran }')).toEqual([8]);
    await editor.type('k<CR>');
    await expect.poll(editor.name).toBe(join(session.worktree, odd));
    expect(await cursor(editor)).toBe(2);
  });

  test('all of 50,000 lines is reachable, and the editor runs while they load', async () => {
    const world = await puppetWorld();
    const session = await world.run('Generate data');
    writeFiles(session.worktree, { 'a.txt': numbered(49_000, 'row'), 'b.txt': numbered(1000, 'tail') });
    const init = `
      _G.sizes = {}
      vim.uv.new_timer():start(1, 1, vim.schedule_wrap(function() sizes[vim.fn.line('$')] = true end))`;
    const editor = await openDiff(world, neovim, session, { init });
    await editor.until('vim.fn.line("$") > 50000 and vim.fn.foldlevel("$") == 1');
    expect(await editor.lua('return vim.tbl_count(sizes)')).toBeGreaterThan(2);
    await editor.type('/^+row 48000$<CR>');
    await editor.sees('+row 48001');
    expect(editor.groupsAt('+row 48001')).toContain('Added');
    await editor.type('G<CR>');
    await expect.poll(editor.line).toBe('tail 1000');
    expect(await editor.name()).toBe(join(session.worktree, 'b.txt'));
  });

  test('comes back from a session file, and says so when its session is deleted', async () => {
    const { world, session } = await changedShop();
    const first = await openDiff(world, neovim, session);
    const file = join(world.dir, 'Session.vim');
    await first.type(`:split<CR>:mksession ${file}<CR>`);
    await first.quit();
    const editor = await startEditor(world, neovim, { args: ['-S', file] });
    await editor.sees(/against main[^]*diff --git[^]*against main[^]*diff --git/);
    await world.request('session.delete', { id: session.id });
    await editor.loses('diff --git');
    expect(editor.screen()).toContain(session.id);
    expect((await editor.mode()).blocking).toBe(false);
  });
});
