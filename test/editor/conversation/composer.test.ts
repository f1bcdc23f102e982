import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { eachNeovim, startEditor } from '../../support/editor.ts';
import { until, writeFiles } from '../../support/world.ts';
import { compose, FAKE, stage, openTranscript, select } from '../stage.ts';

const PIXEL = 'iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mP8z8BQDwAEhQGAhKmMIQAAAABJRU5ErkJggg==';
const png = (mark) => Buffer.concat([Buffer.from(PIXEL, 'base64'), Buffer.from(mark)]);

async function firstSession(world) {
  const { id } = await until(async () => (await world.request('session.list'))[0]);
  return { ...(await world.settled(id)), prompt: await world.said(id, 'prompt') };
}

function imagesOf(world, id) {
  const folder = join(world.root, 'tmp', id, 'images');
  return readdirSync(folder).map((name) => readFileSync(join(folder, name)));
}

/** An X server of the test's own, with a clipboard. */
async function startDisplay(world) {
  const server = spawn('Xvfb', ['-displayfd', '1', '-nolisten', 'tcp'], { env: world.env });
  onTestFinished(() => void server.kill());
  const env = { DISPLAY: `:${String(await once(server.stdout, 'data')).trim()}` };
  async function copy(content, type) {
    const args = ['-selection', 'clipboard', '-target', type];
    const xclip = spawn('xclip', args, { env: { ...world.env, ...env }, stdio: ['pipe', 'ignore', 'ignore'] });
    xclip.stdin.end(content);
    await once(xclip, 'exit');
  }
  return { env, copy };
}

eachNeovim('the composer', (neovim) => {
  test('keeps unsent text across closing, quitting and a kill', async () => {
    const world = await stage();
    const first = await startEditor(world, neovim);
    await compose(first, ':Agentty new<CR>');
    await first.type('half a thought<Esc>:q<CR>');
    await compose(first, ':Agentty new<CR>');
    await first.type(', and more<Esc>:qall<CR>');
    await first.exited;

    const second = await startEditor(world, neovim);
    await compose(second, ':Agentty new<CR>');
    await second.type('<CR>the rest');
    await second.sees('the rest');
    await second.until('not vim.bo.modified');
    await second.kill();

    const third = await startEditor(world, neovim);
    await compose(third, ':Agentty new<CR>');
    await third.type('<C-s>');
    expect((await firstSession(world)).prompt).toBe('half a thought, and more\nthe rest');
    await third.sees('Done.');
    expect(readdirSync(join(world.root, 'composer'))).toEqual([]);
  });

  test("two editors do not overwrite each other's unsent text", async () => {
    const world = await stage();
    const editors = [await startEditor(world, neovim), await startEditor(world, neovim)];
    for (const [index, editor] of editors.entries()) {
      await compose(editor, ':Agentty new<CR>');
      await editor.type(`from editor ${index}`);
    }
    for (const editor of editors) await editor.quit();
    const last = await startEditor(world, neovim);
    await last.command('Agentty new');
    await last.sees('from editor 0', 'from editor 1');
  });

  test('gets back a prompt that could not be sent', async () => {
    const world = await stage();
    const editor = await startEditor(world, neovim, { options: { node: '/no/such/node' } });
    await editor.command('Agentty new precious | words "here" %');
    await editor.sees('Cannot run /no/such/node', 'New session');
    expect(await editor.lines()).toEqual(['precious | words "here" %']);
    await editor.lua(`require('agentty').setup({ node = ... })`, process.execPath);
    await editor.type('<CR>');
    expect((await firstSession(world)).prompt).toBe('precious | words "here" %');
  });

  test('offers a base on a detached HEAD', async () => {
    const world = await stage();
    world.git('switch', '--detach');
    const editor = await startEditor(world, neovim);
    await editor.command('Agentty new from where');
    await select(editor, 'main');
    await editor.sees('▎from where');
    expect((await firstSession(world)).base).toBe('main');
  });

  test("completes @files from the project, or from the session's worktree", async () => {
    const { editor } = await openTranscript(neovim, 'add\n!write src/checkout.ts x');
    await compose(editor, 'r');
    await editor.type('see @chk');
    await editor.sees(/^~ +src\/checkout\.ts/m);
    await editor.type('<Tab><CR> please');
    await expect.poll(editor.lines).toEqual(['see @src/checkout.ts please']);
    await compose(editor, '<Esc>:q<CR>c');
    await editor.type('@');
    await editor.sees('README.md');
    expect(await editor.lua(`return #vim.fn.complete_info().items`)).toBe(1);
    await editor.type('<Esc>');
    await editor.until(`not vim.o.completeopt:find('noselect')`);
  });

  test('runs /commands, and leaves other slashes alone', async () => {
    const world = await stage();
    const editor = await startEditor(world, neovim);
    await compose(editor, ':Agentty new<CR>');
    await editor.type('/');
    await editor.sees('/reasoning', 'choose the model');
    await editor.type('reasoning low<CR>/model<CR>');
    await select(editor, 'stub');
    await select(editor, 'Another id');
    await editor.sees(/^stub\//m);
    await editor.type('two<CR>');
    await editor.sees('New session · stub/two low');
    await editor.type('/model is the wrong route<CR>/usr/bin too<C-s>');
    expect(await firstSession(world)).toMatchObject({
      model: 'stub/two',
      reasoning: 'low',
      prompt: '/model is the wrong route\n/usr/bin too',
    });
    await editor.sees('● Review');
    await compose(editor, 'r');
    await editor.type('/ab');
    await editor.sees(/\/about +Say what this agent is/);
    await editor.type('<C-u>/stats<CR>');
    await editor.sees(/Tokens +[1-9]\d* in, [1-9]\d* out/);
  });

  test('steers or queues, edits a queued prompt, and gets it back from a stop', async () => {
    const world = await stage();
    const { id } = await world.start('go\n!steered\n!say "Changing course."\n!sleep 600000', FAKE);
    const editor = await startEditor(world, neovim);
    await editor.command(`Agentty open ${id}`);
    await editor.sees('x stop');
    await compose(editor, 'r');
    await editor.sees('<C-s> queue · <C-t> steer');
    await editor.type('by account<C-t>');
    await editor.sees(/▎by account +steered\n\n Changing course\./);

    await compose(editor, 'r');
    await editor.type('then the docs<C-s>');
    await editor.sees('┆then the docs');
    await editor.type('?then the<CR><CR>');
    await editor.sees('Edit the queued prompt');
    await editor.type('A and tests<C-s>');
    await editor.sees('┆then the docs and tests');
    await editor.type('x');
    await editor.sees(/Reply · .*\n then the docs and tests/);
    expect((await world.settled(id)).turns).toBe(1);
  });

  test('says that an @file is uncommitted, and copies it into the session', async () => {
    const world = await stage();
    writeFiles(world.repo, { 'notes.txt': 'mine\n' });
    const editor = await startEditor(world, neovim);
    await compose(editor, ':Agentty new<CR>');
    await editor.type('see @not');
    await editor.sees(/notes\.txt +uncommitted/);
    await editor.type('<Tab><CR><C-s>');
    await select(editor, 'Copy it');
    expect(world.read('notes.txt', (await firstSession(world)).worktree)).toBe('mine\n');
    expect(world.git('status', '--porcelain')).toBe('?? notes.txt');
  });

  test('adds a range, diagnostics and the quickfix list as context', async () => {
    const world = await stage({ files: { 'src/a.lua': 'one()\ntwo()\nthree()\n' } });
    const editor = await startEditor(world, neovim, { args: ['src/a.lua'] });
    await editor.lua(`
      vim.diagnostic.set(vim.api.nvim_create_namespace('test'), 0, { { lnum = 2, col = 0, message = 'no three' } })
      vim.fn.setqflist({ { filename = 'src/a.lua', lnum = 1, text = 'odd one' } })`);
    await compose(editor, 'jVj:Agentty new<CR>');
    await editor.type('/diagnostics<CR>/quickfix<CR>mend these<C-s>');
    expect((await firstSession(world)).prompt).toBe(
      'src/a.lua:2-3\n```lua\ntwo()\nthree()\n```\n\nDiagnostics:\n- src/a.lua:3:1: error: no three\n' +
        'Quickfix list:\n- src/a.lua:1: odd one\nmend these',
    );
  });

  test('sends a range in another encoding without harming the connection', async () => {
    const world = await stage();
    writeFileSync(join(world.repo, 'old.txt'), Buffer.from('caf\xe9\n', 'latin1'));
    const editor = await startEditor(world, neovim, { args: ['-b', 'old.txt'] });
    await editor.command('%Agentty new explain');
    await editor.sees('Done.');
    expect((await firstSession(world)).prompt).toBe('explain\n\nold.txt:1\n```text\ncaf\ufffd\n```');
  });

  test('stages prompts in a draft, which starts later', async () => {
    const world = await stage();
    const editor = await startEditor(world, neovim);
    await editor.command('Agentty draft part one');
    await editor.sees('┆part one', 's start');
    await compose(editor, 'r');
    await editor.sees('Stage a prompt');
    await editor.type('part two<C-s>');
    await editor.sees('┆part one', '┆part two');
    await editor.type('s');
    await editor.sees('▎part one', '▎part two', 'Done.');
  });

  test('pastes images from the X clipboard and from paths; a deleted placeholder drops its image', async () => {
    const world = await stage();
    const display = await startDisplay(world);
    writeFiles(world.dir, { 'a shot.png': png('file'), 'notes.png': 'not an image' });
    const editor = await startEditor(world, neovim, { env: display.env });
    await compose(editor, ':Agentty draft<CR>');

    await display.copy('just words', 'UTF8_STRING');
    await editor.type('<C-v>');
    await editor.sees('neither an image nor');
    await editor.type(`/image ${world.dir}/notes.png<CR>`);
    await editor.sees(/not\s+a\s+PNG/);
    await editor.type(`/image ${world.dir}/a shot.png<CR>`);
    await expect.poll(editor.lines).toEqual(['[Image #1]']);
    await display.copy(png('clipboard'), 'image/png');
    await editor.type('<CR>like <C-v>');
    await expect.poll(editor.lines).toEqual(['[Image #1]', 'like [Image #2]']);

    await editor.type('<Esc>ggdd<CR>');
    await editor.sees('┆like [Image #1]');
    expect(imagesOf(world, (await firstSession(world)).id)).toEqual([png('clipboard')]);
    expect(readdirSync(join(world.root, 'composer', 'images'))).toEqual([]);
  });
});
