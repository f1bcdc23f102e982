import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { eachNeovim, startEditor } from '../../support/editor.ts';
import { writeFiles } from '../../support/world.ts';
import { errorsOf, stage } from '../stage.ts';

const numbered = (count) => Array.from({ length: count }, (_, at) => `line ${at + 1}\n`).join('');

/** How many folders a process has Linux watch. */
function watchesOf(pid) {
  const folder = `/proc/${pid}/fdinfo`;
  return spawnSync('grep', ['-rhs', '^inotify wd', folder], { encoding: 'utf8' }).stdout.split('\n').length - 1;
}

async function onDiff(neovim, prompt, files) {
  const world = await stage({ files });
  const session = await world.run(`Tidy\n${prompt}`);
  const editor = await startEditor(world, neovim, { rows: 50 });
  await editor.command(`Agentty diff ${session.id}`);
  await editor.sees('against main', / \+\d+ −\d+/);
  return { world, editor, ...session };
}

eachNeovim('working in the diff', (neovim) => {
  test('follows the worktree, during a turn too, and keeps the cursor and the folds', async () => {
    const prompt = '!write b.txt bee\n!write c.txt "one\\ntwo\\n"\n!write yarn.lock pinned';
    const { world, editor, id, worktree } = await onDiff(neovim, prompt);
    await editor.sees('+two', 'A yarn.lock  +1 −0  generated');
    await editor.type('zc/^+two<CR>');
    await editor.sees('A b.txt  +1');
    writeFiles(worktree, { 'a/new.txt': 'first\n', 'b.txt': 'bee\nwasp\n', 'c.txt': 'zero\none\ntwo\n' });
    await editor.sees('+first', 'A b.txt  +2', '+zero', 'A yarn.lock');
    expect(await editor.line()).toBe('+two');

    await world.request('session.reply', { id, prompt: '!run rm -r a; seq 3000 > big.txt\n!hold' });
    await editor.loses('+first');
    await editor.until(`vim.fn.line('$') > 3000 and vim.fn.foldclosed('$') > 0`);
    await expect.poll(editor.line).toBe('+two');
    await editor.until('vim.fn.foldclosedend(1) == 8 and vim.fn.foldclosed(9) == -1');
    expect((await editor.lines()).join('\n')).toBe((await world.request('session.diff', { id })).patch.trimEnd());
    expect(await errorsOf(editor)).toEqual([]);
  });

  test('watches only while it is in sight, never ignored folders, and moves nothing under a selection', async () => {
    const prompt = '!run mkdir -p out/a out/b src; touch out/a/x; seq 3 > src/a.txt';
    const { world, editor, worktree } = await onDiff(neovim, prompt, { '.gitignore': 'out/\n' });
    const { pid } = await world.request('host.info');
    await expect.poll(() => watchesOf(pid)).toBe(2);
    await editor.type('GVk');
    await editor.sees('VISUAL');
    writeFiles(worktree, { 'src/a.txt': '0\n1\n2\n3\n' });
    await editor.until(`require('agentty.ui.router').get().is_waiting`);
    await editor.type('y');
    await editor.sees('+0');
    expect(await editor.lua(`return vim.fn.getreg('"')`)).toBe('+2\n+3\n');
    await editor.type('q');
    await expect.poll(() => watchesOf(pid)).toBe(0);
  });

  test('reverts a hunk, lines or a file, undoes that, and tells the agent', async () => {
    const prompt = `!run sed -i 's/^line 3$/three/;s/^line 30$/thirty/' cart.txt\n!write new.txt "a\\nb\\nc\\n"`;
    const { world, editor, id, worktree } = await onDiff(neovim, prompt, { 'cart.txt': numbered(40) });
    await editor.sees('+thirty');
    await editor.type('/^ line 29<CR>X');
    await editor.loses('+thirty');
    expect(world.read('cart.txt', worktree)).toBe(numbered(40).replace('line 3\n', 'three\n'));
    await editor.type('/^+b$<CR>VX');
    await editor.sees('+a\n+c');
    await editor.type('?^diff<CR>:Agentty revert<CR>');
    await editor.sees('1 file');
    expect(existsSync(join(worktree, 'new.txt'))).toBe(false);
    await editor.type('u');
    await editor.sees('+a\n+c');
    await world.act('reply', id, { prompt: 'Go on' });
    expect(world.script.requests().at(-1).history).toMatch(/reverted a change to cart\.txt[^]*\+thirty/);
  });

  test("reverts from an earlier turn's diff, though later turns have moved the lines", async () => {
    const { world, editor, id, worktree } = await onDiff(neovim, `!run sed -i 's/^line 30$/thirty/' cart.txt`, {
      'cart.txt': numbered(40),
    });
    await world.act('reply', id, { prompt: `!run sed -i '1i first' cart.txt` });
    await editor.sees('+first');
    await editor.command('Agentty diff turn 1');
    await editor.loses('+first');
    await editor.sees('+thirty');
    await editor.type('/^+thirty<CR>X');
    await editor.sees('Reverted a hunk of cart.txt');
    expect(world.read('cart.txt', worktree)).toBe(`first\n${numbered(40)}`);
  });

  test('a viewed file stays folded in another sitting, until it changes', async () => {
    const { world, editor, id, worktree } = await onDiff(neovim, '!write a.txt ay\n!write b.txt bee');
    await editor.sees('+ay');
    await editor.type('s');
    await editor.sees('A a.txt  +1 −0  ✓ viewed', '1 viewed');
    expect(await editor.line()).toMatch(/^diff .*b\.txt/);
    await editor.quit();
    const later = await startEditor(world, neovim);
    await later.command(`Agentty diff ${id}`);
    await later.sees('✓ viewed', '+bee');
    expect(later.screen()).not.toContain('+ay');
    writeFiles(worktree, { 'a.txt': 'ay\nmore\n' });
    await later.sees('+ay\n+more');
    expect(later.screen()).not.toContain('viewed');
  });

  test("has the language's highlighting on both sides, and marks the changed words", async () => {
    const code = (first, last) => `// note\nconst total = ${first}(items, 'all', ${last});\n`;
    const prompt = `!write a.ts ${JSON.stringify(code('count', 'uno'))}`;
    const { editor } = await onDiff(neovim, prompt, { 'a.ts': code('sum', 'one') });
    for (const text of ["'all', one", "'all', uno"]) await expect.poll(() => editor.groupsAt(text)).toContain('String');
    expect(editor.groupsAt('// note')).toContain('Comment');
    expect(
      [editor.groupsAt('count'), editor.groupsAt('uno')].flat().filter((group) => group === 'DiffAdd'),
    ).toHaveLength(2);
    expect(editor.groupsAt('sum')).toContain('DiffDelete');
    expect(editor.groupsAt("'all', uno")).toEqual(['AgenttyAddedLine', 'String']);
  });

  test('names what is held, here and in the list and the transcript, and takes it in', async () => {
    const { world, editor, id } = await onDiff(neovim, '!write .env KEY=1\n!write id_rsa x\n!write a.txt a');
    const { reason } = (await world.get(id)).held[0];
    await editor.sees(`! Held  .env: ${reason}  ga take in\n! Held  id_rsa`);
    await editor.type('-');
    await editor.sees(`! held .env (${reason}) and 1 more`);
    await editor.type('<CR>');
    await editor.sees(`! Held  .env: ${reason}`);
    await editor.type('d');
    await editor.sees('against main');
    await editor.type('ggga');
    await editor.sees('+KEY=1', /^! Held {2}id_rsa/m);
    await world.settled(id);
    await editor.type('J');
    await editor.sees('Held, so it will not land: id_rsa');
    await editor.type('y');
    await world.waitFor(id, ({ status }) => status === 'Done');
    expect(world.git('ls-files')).toBe('.env\nREADME.md\na.txt');
  });

  test('merges only the work that was shown, and shows what is new when a merge comes back', async () => {
    const { world, editor, id, worktree } = await onDiff(neovim, '!write a.txt ay');
    await editor.sees('+ay');
    await editor.type('J');
    await editor.sees('Merge into main');
    writeFiles(worktree, { 'b.txt': 'late\n' });
    await editor.sees('+late');
    await editor.type('y');
    await editor.sees('changed since it was shown');

    // It changes again while it waits behind another session's check.
    await world.set('check_command', `until [ -e ${world.dir}/go ]; do sleep 0.05; done`);
    const ahead = await world.run('Ahead\n!write z.txt z');
    await world.request('session.merge', { id: ahead.id });
    await world.waitFor(ahead.id, ({ check }) => check?.state === 'running');
    await editor.type('Jy-');
    await editor.sees(/Ahead.*\n +#1 in the queue, checking[^]*Tidy.*\n +#2 in the queue/);
    writeFiles(worktree, { 'c.txt': 'later still\n' });
    writeFiles(world.dir, { go: '' });
    await editor.sees('! not merged: 1 file changed');
    await editor.command(`Agentty open ${id}`);
    await editor.sees('! Not merged: 1 file changed since you asked  gl');
    await editor.type('gl');
    await editor.sees('since you asked to merge · 1 file', '+later still');
    expect(world.git('ls-files')).toBe('README.md\nz.txt');
  });
});
