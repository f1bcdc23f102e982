import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { eachNeovim, startEditor } from '../../support/editor.ts';
import { createWorld } from '../../support/world.ts';

eachNeovim('settings', (neovim) => {
  test('each kind is changed in place, a bad value is refused, and dd gives the default', async () => {
    const world = await createWorld();
    const settings = () => world.request('settings.get', { project: world.repo });
    const editor = await startEditor(world, neovim);
    await editor.command('Agentty settings');
    await editor.sees('shop · settings', /smart_model +unset/, /reasoning +high \(default\)/);

    await editor.type('<CR>');
    await editor.sees('1: claude');
    await editor.type('1<CR>');
    await editor.sees('Another id');
    await editor.type('1<CR>');
    await editor.sees(/smart_model +claude\//);
    await editor.type('/^ reasoning<CR><CR>');
    await editor.sees('1: low');
    await editor.type('1<CR>');
    await editor.sees(/reasoning +low/);
    await editor.type('/^ auto_fetch<CR><CR>');
    await editor.sees(/auto_fetch +false/);
    await editor.type('/^ check_command<CR>imake test | tee "%.log"<CR>');
    await editor.sees(/check_command +make test \| tee "%.log"/);
    await editor.type('/^ check_repairs<CR><CR><C-u>lots<CR>');
    await editor.sees('check_repairs cannot be "lots"');
    expect(await settings()).toMatchObject({ reasoning: 'low', auto_fetch: false, check_repairs: 2 });

    await editor.type('/^ auto_fetch<CR>jdd');
    await expect.poll(editor.lines).toContainEqual(expect.stringMatching(/auto_fetch +true \(default\)/));
    expect(await settings()).toMatchObject({ auto_fetch: true, check_command: 'make test | tee "%.log"' });
  });
});

eachNeovim('stats', (neovim) => {
  test('follow the work by model and by session, within 80 columns', async () => {
    const world = await createWorld();
    const editor = await startEditor(world, neovim);
    await editor.command('Agentty stats');
    await editor.sees('No sessions yet.');
    const session = await world.run('Explain every last corner of the checkout flow to me', { model: 'claude/haiku' });
    const { input, output } = session.tokens;
    expect(input).toBeGreaterThan(0);
    const counts = `${input < 1000 ? input : `${(input / 1000).toFixed(1)}k`} +${output} .*\\ds\\s*$`;
    await editor.sees(
      new RegExp(`^ claude/haiku +${counts}`, 'm'),
      new RegExp(`^ Total +${counts}`, 'm'),
      new RegExp(`^ Explain every.*… +claude/haiku +${counts}`, 'm'),
    );
    await editor.type('G<CR>');
    await expect.poll(editor.name).toBe(`agentty://transcript/${session.id}`);
  });
});

eachNeovim('the worktree', (neovim) => {
  test('opens in a tab, a terminal and tmux, whatever its path', async () => {
    const world = await createWorld({ rootName: 'data #{pid} %|' });
    const session = await world.edit('Add a note', { 'note.txt': 'noted\n' });
    const socket = join(world.dir, 'tmux');
    const tmux = (...args) => execFileSync('tmux', ['-S', socket, ...args], { env: world.env, encoding: 'utf8' });
    tmux('-f', '/dev/null', 'new-session', '-d');
    onTestFinished(() => void tmux('kill-server'));
    const options = { worktree: { tmux_command: 'cat note.txt > "$HOME/from-tmux"' } };
    const editor = await startEditor(world, neovim, { options });

    await editor.command(`Agentty worktree ${session.id}`);
    await editor.until('vim.fn.tabpagenr() == 2');
    expect(await editor.lua('return { vim.fn.getcwd(), vim.fn.getcwd(-1, 1) }')).toEqual([
      session.worktree,
      world.repo,
    ]);
    await editor.sees('note.txt');
    await editor.type(`1gt:Agentty worktree ${session.id}<CR>`);
    await editor.until('vim.fn.tabpagenr() == 2 and vim.fn.tabpagenr("$") == 2');

    await editor.type(`1gt:Agentty worktree ${session.id} terminal<CR>`);
    await editor.until('vim.fn.mode() == "t"');
    await editor.type('cat note.txt<CR>');
    await editor.sees(/^noted/m);
    await editor.type('<C-\\><C-n>:Agentty worktree tmux<CR>');
    await editor.sees('does not run inside tmux');
    await editor.lua('vim.env.TMUX = ...', tmux('display-message', '-p', '#{socket_path},#{pid},0').trim());
    await editor.command('Agentty worktree tmux');
    await expect.poll(() => world.read('from-tmux', world.home)).toBe('noted\n');
  });
});

eachNeovim(':checkhealth', (neovim) => {
  async function report(world, options) {
    const editor = await startEditor(world, neovim, { options });
    await editor.command('checkhealth agentty');
    await expect.poll(async () => (await editor.lines()).join('\n')).toContain('Clipboard');
    return (await editor.lines()).join('\n');
  }

  test('reports the tools, the host and each agent', async () => {
    const text = await report(await createWorld(), {});
    for (const part of [/OK git 2/, /OK Node \d/, /OK Host .* is running/, /build is up to date/, /OK claude/]) {
      expect(text).toMatch(part);
    }
    expect(text).toMatch(/codex is not installed\. \S/);
    expect(text).not.toContain('ERROR');
  });

  test('names what is missing and how to mend it', async () => {
    expect(await report(await createWorld({ clis: [] }), {})).toContain('ERROR No agent CLI is on PATH');
    expect(await report(await createWorld(), { node: '/no/such/node' })).toMatch(
      /ERROR Cannot run \/no\/such\/node[^]*set the `node` option/,
    );
  });
});
