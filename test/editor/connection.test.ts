import { appendFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readHostRecord } from '../../src/client/data-folder.ts';
import { eachNeovim, startEditor } from '../support/editor.ts';
import { buildPlugin, copyPlugin } from '../support/plugin-copy.ts';
import { createWorld, isAlive, until, writeFiles } from '../support/world.ts';
import { compose, errorsOf, FAKE, stage, openTranscript } from './stage.ts';

const hostPid = (world) => readHostRecord(world.root)?.pid;

eachNeovim('the connection to the host', (neovim) => {
  test('request() starts the host, and returns, raises or calls back', async () => {
    const world = await createWorld({ clis: [] });
    const editor = await startEditor(world, neovim);
    const info = await editor.lua(`return require('agentty').request('host.info')`);
    expect(info).toMatchObject({ root: world.root, pid: hostPid(world) });
    expect(await editor.lua(`return require('agentty').request('session.list', { project = '.' })`)).toEqual([]);
    expect(await editor.lua(`return { pcall(require('agentty').request, 'session.get', { id = 'nope' }) }`)).toEqual([
      false,
      expect.stringContaining('nope'),
    ]);
    const calledAtOnce = await editor.lua(`
      _G.replies = {}
      local function note(err, result) table.insert(_G.replies, { err or false, result and result.pid or false }) end
      require('agentty').request('host.info', nil, note)
      require('agentty').request('no.such', {}, note)
      require('agentty').request('host.info', { bad = print }, note)
      return #_G.replies`);
    expect(calledAtOnce).toBe(0);
    await editor.until('#_G.replies == 3');
    expect(await editor.lua('return _G.replies')).toEqual(
      expect.arrayContaining([
        [false, info.pid],
        [expect.stringContaining('no.such'), false],
        [expect.stringContaining('function'), false],
      ]),
    );
  });

  test('a script can stop the host and go straight on to a new one', async () => {
    const editor = await startEditor(await createWorld({ clis: [] }), neovim);
    const [before, after] = await editor.lua(`
      local request = require('agentty').request
      local before = request('host.info').pid
      request('host.shutdown')
      return { before, request('host.info').pid }`);
    expect(after).not.toBe(before);
  });

  test('nothing waits for a frozen host, and its death fails callbacks, returns the prompt and reconnects', async () => {
    const { world, editor, id } = await openTranscript(neovim, 'hello');
    const pid = hostPid(world);
    process.kill(pid, 'SIGSTOP');
    try {
      await editor.lua(`require('agentty').request('host.info', {}, function(err) _G.failure = err end)`);
      await compose(editor, 'r');
      await editor.type('into the void<C-s>');
      await editor.loses('into the void');
      await editor.type('Rg?');
      await editor.sees('Keys: transcript');
      await editor.type('q');
    } finally {
      process.kill(pid, 'SIGKILL');
    }
    await editor.until(`(_G.failure or ''):find('stopped')`);
    await editor.sees('Reply', 'into the void');
    await until(() => hostPid(world) !== pid);
    await world.act('reply', id, { prompt: '!answer From the new host.' });
    await editor.sees(' From the new host.');
    expect(await errorsOf(editor)).toEqual([]);
  });

  test('a deliberate stop holds in every editor, until one asks for the host', async () => {
    const { world, editor } = await openTranscript(neovim, 'hello');
    const other = await startEditor(world, neovim);
    await other.command('Agentty');
    await other.sees('Needs you');
    const pid = hostPid(world);
    await editor.command('Agentty host');
    await editor.sees(String(pid));
    // A suspended editor finds the host's last words and the end of its socket at once.
    process.kill(other.pid, 'SIGSTOP');
    await editor.command('Agentty! host stop');
    await Promise.all([editor.sees(':edit starts it'), until(() => !isAlive(pid))]);
    process.kill(other.pid, 'SIGCONT');
    await other.sees(':edit starts it');
    await other.command('Agentty host info');
    await other.sees('The host is not running.');

    await other.command('edit');
    await other.loses(':edit starts it');
    await other.sees('shop · main', 'Needs you');
    const second = hostPid(world);
    await other.command('Agentty host restart');
    await until(() => ![undefined, second].includes(hostPid(world)));
    await other.sees(String(hostPid(world)));
    await other.command('Agentty log');
    await expect.poll(other.name).toBe(join(world.root, 'logs', 'host.log'));
  });

  test('a restart goes on when the editor is too busy to read the answer of the old host', async () => {
    const { world, editor } = await openTranscript(neovim, 'hello');
    const pid = hostPid(world);
    await editor.lua(
      `vim.cmd('Agentty host restart')
      while vim.uv.fs_stat(...) do vim.uv.sleep(5) end`,
      join(world.root, 'run', 'host.json'),
    );
    await until(() => ![undefined, pid].includes(hostPid(world)));
    await editor.sees(`runs as process ${hostPid(world)}`);
    expect(await editor.lua(`return vim.fn.execute('messages')`)).not.toContain('before it answered');
  });

  test('a stop that interrupts the turn on screen starts no other host', async () => {
    const { world, editor, id } = await openTranscript(neovim, 'hello', { params: FAKE });
    await world.request('session.reply', { id, prompt: '!think "Pon\\u0064ering"\n!wait never' });
    await editor.sees('Pondering');
    const pid = hostPid(world);
    await editor.command('Agentty! host stop');
    await Promise.all([editor.sees('agentty: The host has stopped.'), until(() => !isAlive(pid))]);
    await editor.command('Agentty host info');
    await editor.sees('The host is not running.');
  });

  test('an unbuilt plugin offers to build itself, with progress', async () => {
    const world = await createWorld({ clis: [] });
    const plugin = copyPlugin(join(world.dir, 'plugin'), world.plugin);
    const editor = await startEditor(world, neovim, { plugin });
    await editor.command('Agentty');
    await editor.sees('not built', 'Build it now?');
    await editor.type('y');
    await editor.sees('Building agentty.nvim');
    await editor.sees('No sessions yet.');
  });

  test('a build that fails shows its own words', async () => {
    const world = await createWorld({ clis: [] });
    const plugin = copyPlugin(join(world.dir, 'plugin'), world.plugin);
    writeFiles(plugin, { 'scripts/build.mjs': `console.error('no compiler here'); process.exit(1)` });
    const editor = await startEditor(world, neovim, { plugin });
    await editor.command('Agentty build');
    await editor.sees('The build failed', 'no compiler here');
  });

  test('a stale plugin is rebuilt, and the new host takes over once the turn is finished', async () => {
    const world = await stage();
    const plugin = buildPlugin(copyPlugin(join(world.dir, 'plugin'), world.plugin));
    appendFileSync(join(plugin, 'src', 'domain', 'limits.ts'), '\nexport const CHANGED = true;\n');
    const editor = await startEditor(world, neovim, { plugin });
    await editor.command('Agentty');
    await editor.sees('has changed since it was built', 'Build it now?');
    const pid = hostPid(world);
    const { id } = await world.start(`slow\n!hold\n!answer Survived.`);
    await editor.type('y');
    await editor.sees('is built');
    expect(hostPid(world)).toBe(pid);
    world.release();
    await until(() => ![undefined, pid].includes(hostPid(world)));
    await editor.sees(/Review +slow/);
    await editor.loses('has stopped');
    expect(await world.said(id, 'answer')).toBe('Survived.');
  });
});
