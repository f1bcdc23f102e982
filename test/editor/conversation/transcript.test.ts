import { join } from 'node:path';
import { expect, test } from 'vitest';
import { eachNeovim, startEditor } from '../../support/editor.ts';
import { answer } from '../../support/script.ts';
import { compose, errorsOf, FAKE, stage, openTranscript, select } from '../stage.ts';

const says = (text) => `!answer ${JSON.stringify(text)}`;
const TALL = { rows: 50 };

eachNeovim('the transcript', (neovim) => {
  test('orders the answer, summary, commit footer, next prompt and loader', async () => {
    const prompt = 'greet\n!write a.txt hi\n!answer Greeted.\n!summary Says hi.';
    const { world, editor, id } = await openTranscript(neovim, prompt, TALL);
    await editor.sees(
      /greet · Review · puppet\/default high · \+1 −0 · \d+ tokens/,
      /Greeted\.\n\n Summary\n Says hi\.\n\n \[Commit\]/,
    );

    await world.request('session.reply', { id, prompt: `again\n!hold\n!summary Twice.` });
    await editor.sees(/Says hi\.\n\n \[Commit\].*\n\n▎again[^]*x stop/);
    world.release();
    await editor.sees(/Done\.\n\n Summary\n Twice\.\n\n ● Review/, /Greeted\.\n\n \[Commit\]/);
    expect(editor.screen()).not.toMatch(/^ Says hi|x stop/m);

    await world.act('cancel', id);
    await editor.sees('✗ Canceled');
    await editor.loses(/^ Summary/m);
    await editor.sees(' Greeted.');
  });

  test('highlights Markdown and code, and closes a block that an answer leaves open', async () => {
    const markdown = '# Plan\nUse `limit` here.\n```python\nreturn 1\n```\n```\nunclosed';
    const { editor } = await openTranscript(neovim, `code\n${says(markdown)}\n!summary After.`, TALL);
    await editor.sees(/^ return 1/m);
    // Scrolls the prompt, which quotes the answer, out of sight.
    await editor.type('gg/^# Plan<CR>zt:nohlsearch<CR>');
    await editor.loses('▎');
    await expect.poll(() => editor.groupsAt('return 1')).toContain('Statement');
    expect(editor.groupsAt('`limit`')).toContain('String');
    expect(editor.groupsAt('unclosed')).toContain('String');
    expect(editor.groupsAt('After.')).toEqual([]);
    expect(await editor.lua('return vim.b.ts_highlight == nil')).toBe(true);
  });

  test('aligns tables, conceals emphasis and links, and never splits inline code', async () => {
    const table = '| Name | Cost |\n|---|--:|\n| **tea** | 3 |\n| a `|` b | 120 |';
    const long = `${'word '.repeat(13)}\`limit(a, b, c) - one.two\` ends it.`;
    const prose = `Some *stress*, 2 * 3 * 4, a_b_c, src/*.ts and [the docs](https://example.com/a_b).`;
    const init = 'vim.ui.open = function(url) _G.opened = url end';
    const world = await stage();
    world.script.turn('write', answer(`${table}\n\n${long}\n\nSee [this](https://example.com/x) *now*.\n${prose}`));
    const { id } = await world.run('write');
    const editor = await startEditor(world, neovim, { init });
    await editor.command(`Agentty open ${id}`);
    await editor.sees(
      ' Name    │ Cost\n ────────┼─────\n tea     │    3\n a `|` b │  120',
      /^ `limit\(a, b, c\) - one\.two` ends it\./m,
      ' See this now.\n Some stress, 2 * 3 * 4, a_b_c, src/*.ts and the docs.',
    );
    for (const [word, url] of [
      ['this', 'x'],
      ['the docs', 'a_b'],
    ]) {
      await editor.type(`G?${word}<CR>gx`);
      await editor.until(`opened == 'https://example.com/${url}'`);
    }
    await editor.nvim.request('nvim_ui_try_resize', [120, 24]);
    await editor.sees(long);
  });

  test('follows the end only from the end, and jumps between turns', async () => {
    const { world, editor, id } = await openTranscript(neovim, 'one\n!lines 60');
    await world.act('reply', id, { prompt: 'two\n!answer second answer' });
    await editor.sees(' second answer', '● Review');
    await editor.type('[[');
    await expect.poll(editor.line).toBe('two');
    await editor.type('[[');
    await expect.poll(editor.line).toBe('one');
    await world.act('reply', id, { prompt: 'three' });
    await expect.poll(editor.lines).toContain('three');
    expect(await editor.line()).toBe('one');
    await editor.type('2]]');
    await expect.poll(editor.line).toBe('three');
  });

  test("opens path:line:column in the session's worktree", async () => {
    const prompt = `edit\n!write src/a.txt "one\\ntwo words\\n"\n${says('See (src/a.txt:2:5), or `README.md`.')}`;
    const { editor, session } = await openTranscript(neovim, prompt);
    await editor.sees(/^ See/m);
    await editor.type('?^See<CR><CR>');
    await expect.poll(editor.name).toBe(join(session.worktree, 'src/a.txt'));
    expect(await editor.lua('return vim.api.nvim_win_get_cursor(0)')).toEqual([2, 4]);
    await editor.type('<C-o>fRgf');
    await expect.poll(editor.name).toBe(join(session.worktree, 'README.md'));
    await editor.type('<C-o>gg<CR>');
    await editor.sees('no file');
  });

  test('shows the summary once done, and the output and the commit on a key', async () => {
    const { world, editor, id } = await openTranscript(
      neovim,
      'greet\n!write a.txt hi\n!answer Hi.\n!summary Says hi.',
    );
    await editor.sees('● Review');
    await world.act('merge', id);
    await editor.sees(' Says hi.', '~ full output');
    await editor.loses('▎greet');
    await editor.type('~');
    await editor.sees('▎greet', /Hi\.\n\n Summary/, '~ summary');
    await editor.type('~');
    await editor.loses('▎greet');
    await editor.sees(`Landed on main as ${world.git('rev-parse', 'main').slice(0, 8)}`);
    await editor.type('?Landed<CR><CR>');
    await editor.sees(`commit ${world.git('rev-parse', 'main')}`, '+hi');
    await editor.type('q');
    await editor.sees('~ full output');
  });

  test('shows a review until the next turn, and marks undone turns', async () => {
    const { world, editor, id } = await openTranscript(neovim, 'first\n!write a.txt one', TALL);
    world.script.on('review', '', answer('- a.txt:1: too short'));
    await world.act('review', id);
    await editor.sees(' Review  > send to the agent\n - a.txt:1: too short');
    await world.act('reply', id, { prompt: 'second\n!write b.txt two' });
    await editor.sees('▎second');
    await editor.loses('too short');
    await world.act('rewind', id, { turn: 1 });
    await editor.sees('▎first', '┆(undone by a rewind)\n┆second');
  });

  test('shows queued prompts, and takes back the one under the cursor', async () => {
    const world = await stage();
    const { id } = await world.start(`slow\n!hold`);
    const editor = await startEditor(world, neovim, TALL);
    await editor.command(`Agentty open ${id}`);
    await editor.sees('x stop');
    for (const prompt of ['regretted', 'wanted']) {
      await compose(editor, 'r');
      await editor.type(`${prompt}<C-s>`);
      await editor.sees(`Queued  <CR> edit  < take back\n┆${prompt}`);
    }
    await editor.type('?regretted<CR><lt>');
    await editor.loses('┆regretted');
    await expect.poll(editor.lines).toEqual(['regretted']);
    world.release();
    await editor.sees('▎wanted');
    await world.settled(id);
    expect(await world.said(id, 'prompt')).not.toContain('regretted');
  });

  test('changes the model, reasoning and permissions', async () => {
    const { editor } = await openTranscript(neovim, 'hi');
    await editor.command('Agentty reasoning');
    await select(editor, 'low');
    await editor.sees('puppet/default low');
    await editor.command('Agentty permissions ask');
    await editor.sees('puppet/default low ask');
    await editor.command('Agentty model stub/two');
    await editor.sees('stub/two low ask');
    await editor.command('Agentty reasoning huge');
    await editor.sees('must be one of low');
  });

  test('reaches every line of a very long transcript', async () => {
    const world = await stage();
    const { id } = await world.run('first\n!lines 50000', FAKE);
    await world.act('reply', id, { prompt: 'second\n!tools 1200\n!lines 50000\n!summary The end.' });
    const editor = await startEditor(world, neovim);
    await editor.command(`Agentty open ${id}`);
    await editor.sees(' The end.', '● Review');
    await editor.until(`vim.fn.getline(1) == 'first'`);
    await editor.sees(' The end.', '● Review');
    const lines = await editor.lines();
    const answers = (await world.said(id, 'answer')).split('\n').filter(Boolean);
    const known = new Set(answers);
    expect(lines.filter((line) => known.has(line)).join('\n') === answers.join('\n')).toBe(true);
    await editor.type('?^second<CR>zt');
    await editor.sees('✓ Tool   Tool 1\n');
    expect(await errorsOf(editor)).toEqual([]);
  });
});
