import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { LIMITS } from '../../src/domain/limits.ts';
import { readHostRecord } from '../../src/client/data-folder.ts';
import { dial } from '../../src/client/wire.ts';
import { Transport } from '../../src/host/transport.ts';
import { checkout } from '../support/plugin-copy.ts';
import { answer, shell } from '../support/script.ts';
import { tools } from '../support/tools.ts';
import { createWorld, until, writeFiles } from '../support/world.ts';

test("each client's turns get its own environment, less what redirects git, and none of it is stored", async () => {
  const world = await createWorld();
  world.script.turn('show', shell('echo "[$SHOP_KEY|$NVIM|$GIT_DIR]"'), answer('Done.'));
  const { id } = await world.run('show one');
  const other = await world.connect({
    env: { ...world.env, SHOP_KEY: 'second-secret', NVIM: '/tmp/nvim', GIT_DIR: '/nowhere' },
  });
  await other.request('session.reply', { id, prompt: 'show two' });
  await world.settled(id);
  const seen = world.script.requests().flatMap(({ toolResults }) => toolResults.map((text) => text.trim()));
  expect(seen).toEqual(['[||]', '[second-secret||]']);
  expect((await world.transcript(id)).findLast(({ tool }) => tool).tool.output).toBe('[[$SHOP_KEY]||]');

  await world.stopHost();
  const files = readdirSync(world.root, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile());
  expect(files.map(({ name }) => name)).toContain('host.log');
  for (const file of files)
    expect(readFileSync(join(file.parentPath, file.name), 'latin1')).not.toContain('second-secret');
});

test('with no agent CLI on PATH stored sessions open, and a turn says what to install or set', async () => {
  const world = await createWorld();
  const { id } = await world.run('hello');
  const bare = await world.connect({ env: { ...world.env, PATH: '/usr/bin:/bin' } });
  expect(await bare.request('session.transcript', { id })).toHaveLength(2);
  await expect(bare.request('session.reply', { id, prompt: 'more' })).rejects.toThrow(
    /No agent CLI[^]*claude: .*agents\.claude\.command/,
  );
});

test('a retired model id is upgraded', async () => {
  const world = await createWorld();
  expect((await world.set('smart_model', 'claude/claude-opus-4-6')).smart_model).toBe('claude/claude-opus-4-7');
});

test('bad input is refused with its cause, and creates nothing', async () => {
  const world = await createWorld();
  const project = world.repo;
  writeFiles(world.dir, { 'huge.png': Buffer.alloc(LIMITS.imageBytes + 1), 'text.png': 'words' });
  const refusals = [
    ['session.fly', {}, 'no method "session.fly"'],
    ['constructor', {}, 'no method "constructor"'],
    ['session.get', { id: 7 }, 'id: Invalid input: expected string'],
    ['session.get', { id: 'abc' }, 'There is no session abc'],
    ['session.create', { project, promt: 'x' }, 'Unrecognized key: "promt"'],
    ['session.create', { project: 'shop', prompt: 'x' }, 'absolute path'],
    ['session.create', { project, prompt: ' \n' }, 'prompt is empty'],
    ['session.create', { project, prompt: 'x'.repeat(LIMITS.promptCharacters + 1) }, 'the limit is 800000'],
    ['session.create', { project, prompt: 'x', model: 'opus' }, 'backend/id'],
    ['session.create', { project, prompt: 'x', model: 'clod/opus' }, 'no backend "clod"'],
    ['session.create', { project, prompt: 'x', images: [join(world.dir, 'huge.png')] }, 'Scale it down'],
    ['session.create', { project, prompt: 'x', images: [join(world.dir, 'text.png')] }, 'not a PNG'],
    ['settings.set', { project, key: 'colour', value: 'red' }, 'no setting "colour"'],
    ['settings.set', { project, key: 'reasoning', value: 'deep' }, 'reasoning cannot be "deep"'],
    ['settings.set', { project, key: 'branch_prefix', value: 'a b/' }, 'branch_prefix cannot be'],
  ];
  for (const [method, params, message] of refusals)
    await expect(world.request(method, params)).rejects.toThrow(message);
  await expect((await world.connect({ config: { turn_timeout: 'long' } })).request('host.info')).rejects.toThrow(
    'config.turn_timeout',
  );
  expect(await world.request('session.list', [])).toEqual([]);
});

test('garbage on one connection harms no other', async () => {
  const world = await createWorld();
  const { pid } = await world.request('host.info');
  const socket = await dial(readHostRecord(world.root).socket);
  await new Promise((resolve) => socket.end(Buffer.from([0xc1, 0x01, 0x93, 0x02]), resolve));
  expect((await world.request('host.info')).pid).toBe(pid);
});

test('an editor that stops reading holds nobody up, and later gets the present state instead of a backlog', async () => {
  const world = await createWorld();
  const { id } = await world.run('x'.repeat(2000), { draft: true });
  for (let n = 0; n < 50; n += 1) await world.request('session.reply', { id, prompt: 'x'.repeat(2000) });
  const socket = await dial(readHostRecord(world.root).socket);
  onTestFinished(() => void socket.destroy());
  const messages = [];
  const editor = new Transport(socket).on('notification', (_, [, [message]]) => messages.push(message));
  editor.notify('request', [1, 'editor.attach', { plugin: world.plugin }]);
  await until(() => messages.length > 0);

  socket.unpipe().pause();
  const changes = 400;
  for (let n = 0; n < changes; n += 1) await world.request('session.configure', { id, model: `claude/m${n}` });
  let received = '';
  socket.on('data', (chunk) => (received += chunk.toString('latin1'))).resume();
  await until(() => received.includes(`claude/m${changes - 1}`));
  // Each batch is 100 kB; only those that fitted into the socket's buffers were ever made.
  expect(received.split('nvim_exec_lua').length).toBeLessThan(15);
});

test.each(tools.neovims)(
  "AgenttyRequest reaches the same host under Neovim $version's own Node provider",
  async ({ path }) => {
    const world = await createWorld();
    const { pid } = await world.request('host.info');
    const init = join(world.dir, 'init.lua');
    const provider = join(checkout, 'node_modules/neovim/bin/cli.js');
    writeFiles(world.dir, {
      'init.lua': `vim.opt.rtp:prepend([[${world.plugin}]])\nvim.g.node_host_prog = [[${provider}]]`,
    });
    const nvim = (command) =>
      spawnSync(path, ['--headless', '-u', init, '-c', command, '-c', 'qall'], { env: world.env, encoding: 'utf8' });
    nvim('UpdateRemotePlugins');
    expect(nvim("echo AgenttyRequest('host.info', {}).pid").stderr.trim()).toBe(String(pid));
    expect(nvim("echo AgenttyRequest('session.get', {'id': 'abc'})").stderr).toContain('There is no session abc');
  },
);
