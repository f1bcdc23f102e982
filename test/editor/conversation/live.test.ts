import { join } from 'node:path';
import { expect, test } from 'vitest';
import { eachNeovim, startEditor } from '../../support/editor.ts';
import { answer } from '../../support/script.ts';
import { writeFiles } from '../../support/world.ts';
import { errorsOf, FAKE, stage } from '../stage.ts';

const FILES = { 'src/a.ts': 'one\ntwo\nthree\n', 'src/b.ts': 'b\n', 'src/c.ts': 'c\n' };

/** The fake agent follows `directives`, and stops at each `!pause` until `go()`. The prompt is scrolled out of the way. */
async function watch(neovim, directives, settings = {}) {
  const world = await stage({ files: FILES });
  let [pauses, passed] = [0, 0];
  const prompt = directives.join('\n').replaceAll('!pause', () => `!wait ${world.dir}/go${(pauses += 1)}`);
  const { id, worktree } = await world.start(`Work\n${prompt}\n${'.\n'.repeat(40)}`, FAKE);
  async function open() {
    const editor = await startEditor(world, neovim, { rows: 30, ...settings });
    await editor.command(`Agentty open ${id}`);
    await editor.sees('Work · ');
    return editor;
  }
  const go = () => writeFiles(world.dir, { [`go${(passed += 1)}`]: '' });
  return { world, id, worktree, open, go, editor: await open() };
}

eachNeovim('a running turn', (neovim) => {
  test('streams prose, thoughts, calls, todos and the context, the same in a second editor', async () => {
    const { editor, open, go } = await watch(neovim, [
      ...['!think private musings', '!say "First half"', '!pause', '!say ", second half."'],
      ...['!read src/a.ts:2', '!read src/b.ts', '!read src/c.ts', '!write src/d.ts "x\\ny\\n"'],
      ...['!todos +Read|>Test|Ship', '!context 31 100', '!agent Find callers', '!read src/b.ts', '!run grep x|0|hit'],
      ...['!back', '!compact', '!start npm test', '!print "\\u001b[31mcompiling\\u001b[0m\\n"', '!pause'],
      ...['!print "FAIL src/a.ts:3:2 no\\n"', '!end 1', '!answer Over.'],
    ]);
    await editor.sees('▸ Thought\n\n First half\n');
    go();
    const turn = [
      /First half, second half\.\n {3}✓ Read {3}src\/a\.ts, src\/b\.ts and 1 more\n {3}✓ Write {2}src\/d\.ts {2}\+2/,
      /✓ Agent {2}Find callers.*\n {5}✓ Read {3}src\/b\.ts\n {5}✓ Run {4}grep x/,
      '── The conversation was compacted. ──',
      /[⠀-⣿] Run {4}npm test.*\n {7}compiling\n/,
      '✓ Read   ▸ Test   ○ Ship',
      'context 31%',
    ];
    await editor.sees(...turn);
    const second = await open();
    await second.sees(...turn);
    await second.type('-');
    await second.sees('1/3 done · context 31%');
    go();
    await second.sees('Needs you');
    await second.type('<C-o>');
    for (const each of [editor, second]) {
      await each.sees(/✗ Run {4}npm test {2}exit 1.*\n {7}compiling\n {7}FAIL src\/a\.ts:3:2 no\n\n Over\.\n/);
      expect((await each.lines()).filter((line) => /^Over\.|"answer"/.test(line))).toEqual(['Over.']);
      expect(await errorsOf(each)).toEqual([]);
    }
  });

  test('a call opens in place, and leads to its files, its places and its whole output', async () => {
    const { editor, worktree } = await watch(neovim, [
      ...['!think private musings', '!read src/a.ts:2', '!read src/b.ts', '!write src/c.ts new', '!run ls|0|listing'],
      ...['!start make', '!print "src/b.ts(1,1): early\\n"', '!spew 1', '!print "at f (src/a.ts:3:2)\\n"', '!end 2'],
    ]);
    await editor.sees('● Review', 'exit 2');
    expect(editor.screen()).not.toMatch(/^ +(private musings|listing)/m);
    await editor.type('?▸ Thought<CR><CR>/✓ Edit<CR>za/✓ Run<CR><CR>');
    await editor.sees('▾ Thought\n       private musings', /-c\n {7}\+new\n/, /exit 0.*\n {7}listing/);
    await editor.type('j<CR>');
    await editor.loses(/^ +listing/m);
    expect(await editor.line()).toMatch(/✓ Run +ls/);

    await editor.type('?✓ Read<CR>fs<CR>');
    await expect.poll(editor.name).toBe(join(worktree, 'src/a.ts'));
    expect(await editor.line()).toBe('two');
    await editor.type('<C-o>GQ');
    await editor.sees('src/b.ts|1 col 1|', 'src/a.ts|3 col 2|');
    await editor.type(':cclose<CR>?✗ Run<CR>zo');
    await editor.until(`vim.fn.search('^ *\\\\[cut: ', 'w') > 0`);
    await editor.type('<CR>');
    await editor.until(`vim.fn.line('$') > 10000 and vim.fn.getline('$') == 'at f (src/a.ts:3:2)'`);
    expect(await errorsOf(editor)).toEqual([]);
  });

  test('catches up after being out of sight, to what a fresh editor shows', async () => {
    const burst = ['!agent Scout', '!runs 600', '!back', '!read src/a.ts', '!start make'];
    const { world, id, editor, open, go } = await watch(neovim, [
      '!pause',
      ...burst,
      '!pause',
      '!end 0',
      '!summary All.',
    ]);
    await editor.sees('x stop');
    go();
    await editor.sees('make part');
    await editor.command('enew');
    await editor.loses('Work · ');
    go();
    await world.settled(id);
    await editor.type('<C-^>');
    const fresh = await open();
    await fresh.until(`vim.fn.getline(1) == 'Work'`);
    await expect.poll(editor.lines).toEqual(await fresh.lines());
    await editor.sees(' All.', '● Review');
  });

  test('leaves a reader in place, and follows in another window', async () => {
    const words = JSON.stringify(`${'flows on and on '.repeat(150)}\n\n| a |\n|---|\n| b |\n\nlast words`);
    const { editor, go } = await watch(neovim, ['!start make', '!print busy', '!pause', '!end 0', `!type 1 ${words}`]);
    await editor.sees(/^ +busy/m);
    await editor.type(':vsplit<CR>20Gzt');
    await editor.until(`vim.fn.line('w0') == 20`);
    const position = () => editor.lua('return vim.fn.winsaveview()');
    const before = await position();
    go();
    await editor.sees(/│ b\n.*\n.*│ last words[^]*● Review/);
    expect(await position()).toEqual(before);
  });
});

eachNeovim('a plan', (neovim) => {
  test('is edited in a buffer, sent back, and approved', async () => {
    const world = await stage();
    world.script.turn('Plan it', answer('1. Dig'));
    world.script.turn('as I have edited it', answer('1. Dig deep\n2. Fill'));
    const { id } = await world.run('Plan it', { permissions: 'plan' });
    const editor = await startEditor(world, neovim);
    await editor.command(`Agentty open ${id}`);
    await editor.sees(' Plan\n 1. Dig', 'a edit and approve');
    await editor.type('a');
    await editor.sees('<C-s> approve · gb send back');
    await editor.type('A deep<Esc>:bdelete<CR>');
    await editor.loses('approve ·');
    await editor.command(`Agentty plan ${id}`);
    await editor.sees(/^1\. Dig deep/m);
    await editor.type('gband fill<C-s>');
    await world.waitFor(id, ({ turns, pending }) => turns === 2 && pending === 0);
    expect(world.script.requests().at(-1).text).toMatch(/1\. Dig deep\s+and fill/);

    await editor.command(`Agentty plan ${id}`);
    await editor.sees(/^2\. Fill/m);
    await editor.type('Go3. Rake<C-s>');
    await editor.sees('▎3. Rake', '● Review');
    expect(world.script.requests().at(-1).text).toContain('2. Fill\n3. Rake');
    expect((await world.get(id)).permissions).toBe('auto');
  });
});
