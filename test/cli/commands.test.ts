import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { execa } from 'execa';
import { expect, test } from 'vitest';
import { answer, ask, gate, write } from '../support/script.ts';
import { tools } from '../support/tools.ts';
import { createWorld, isAlive, writeFiles } from '../support/world.ts';
import { clientOf } from './client.ts';

async function setUp() {
  const world = await createWorld();
  const cli = clientOf(world);
  const json = async (...args) => JSON.parse((await cli('--json', ...args)).out);
  return { world, cli, json };
}

test('a script goes from a prompt to a merged commit, and stops the host', async () => {
  const { world, cli, json } = await setUp();
  world.script.turn('add a greeting', write('hello.txt', 'hi\n'), answer('Added it.'));
  world.script.turn('and a farewell', write('bye.txt', 'bye\n'), answer('Said goodbye.'));

  const id = (await cli('create', 'add', 'a', 'greeting')).out.trim();
  expect(await cli('wait', id)).toMatchObject({
    code: 0,
    out: expect.stringMatching(/Review .*\+1 -0 +add a greeting/),
  });
  expect(await cli('reply', id, '--wait', { input: 'and a farewell\n' })).toEqual({
    code: 0,
    out: 'Said goodbye.\n',
    err: '',
  });
  expect((await cli('show', id)).out).toMatch(/\[prompt] add a greeting[^]*\[answer] Said goodbye\./);
  expect((await json('show', id)).transcript[0]).toMatchObject({ kind: 'prompt', text: 'add a greeting' });

  const check = async (...args) =>
    execFileSync('git', ['apply', '--numstat'], {
      cwd: world.repo,
      input: (await cli('diff', id, ...args)).out,
    }).toString();
  expect(await check()).toBe('1\t0\tbye.txt\n1\t0\thello.txt\n');
  expect(await check('--turn', '2')).toBe('1\t0\tbye.txt\n');

  expect(await cli('merge', id, '--message', 'Greet people')).toMatchObject({ code: 0, err: '' });
  expect(world.git('log', '--format=%s')).toBe('Greet people\nStart');
  expect(await json('list')).toMatchObject([{ id, status: 'Done' }]);
  expect(await json('list', '--project', world.initRepo(join(world.dir, 'other'), { a: 'a' }))).toEqual([]);
  expect(await json('list', '--all', { cwd: world.home })).toHaveLength(1);
  expect(await cli('merge', id)).toMatchObject({ code: 1, out: '' });

  const { pid } = await world.request('host.info');
  expect(await json('host', 'stop')).toEqual({ stopped: true });
  await expect.poll(() => isAlive(pid)).toBe(false);
});

test('a question exits with 3, and a reply from a UTF-16 file answers it', async () => {
  const { world, cli } = await setUp();
  world.script.turn('limit the rate', ask({ text: 'By what?', options: ['account', 'address'] }));
  world.script.turn('by account', answer('Limited.'));
  const asked = await cli('create', 'limit the rate', '--wait');
  expect(asked).toMatchObject({ code: 3, err: expect.stringContaining('1. By what? (account / address)') });

  writeFiles(world.home, { 'reply.txt': Buffer.from('\ufeffby account\r\nplease, café\r\n', 'utf16le') });
  const replied = await cli('reply', asked.out.trim(), '--file', join(world.home, 'reply.txt'), '--wait');
  expect(replied).toMatchObject({ code: 0, out: 'Limited.\n' });
  expect(world.script.requests().at(-1).text).toContain('by account\nplease, café');
});

test('a wait that runs out exits with 4 and leaves the turn running', async () => {
  const { world, cli, json } = await setUp();
  const hold = gate();
  world.script.turn('slow', hold);
  const { id } = await json('create', 'slow');
  expect(await cli('wait', id, '--timeout', '0.2')).toMatchObject({ code: 4, err: expect.stringContaining(id) });
  hold.open();
  expect(await json('wait', id)).toMatchObject([{ id, status: 'Review', pending: 0 }]);
});

test('a turn that somebody stopped exits with 1', async () => {
  const { world, cli, json } = await setUp();
  const hold = gate();
  world.script.turn('slow', hold);
  const { id } = await json('create', 'slow');
  await hold.reached;
  await world.request('session.stop', { id });
  expect(await cli('wait', id)).toMatchObject({ code: 1, err: expect.stringContaining('Stopped') });
});

test('refusals, a failed turn and a merge that does not land exit with 1', async () => {
  const { world, cli } = await setUp();
  expect(await cli('show', 'nothing')).toMatchObject({ code: 1, err: expect.stringContaining('nothing') });
  expect(await cli('create', 'x', { cwd: world.home })).toMatchObject({
    code: 1,
    err: expect.stringMatching(/repository/),
  });

  const broken = { command: '/bin/sh', args: ['-c', 'echo out of order >&2; exit 9'] };
  writeFiles(world.home, { 'config.json': JSON.stringify({ agents: { broken } }), 'bad.json': '{"turn_timeout":"x"}' });
  const config = (name) => ['--config', join(world.home, name)];
  const failed = await cli('create', 'x', '--model', 'broken/any', '--wait', ...config('config.json'));
  expect(failed).toMatchObject({ code: 1, err: expect.stringContaining('out of order') });
  expect(await cli('list', ...config('bad.json'))).toMatchObject({
    code: 1,
    err: expect.stringContaining('turn_timeout'),
  });

  const { id } = await world.edit('change the readme', { 'new.txt': 'theirs\n' });
  writeFiles(world.repo, { 'new.txt': 'mine\n' });
  expect(await cli('merge', id)).toMatchObject({ code: 1, err: expect.stringContaining('new.txt') });
  expect(world.read('new.txt')).toBe('mine\n');
});

test("an agent's escape codes are shown as text, and a piped patch stays exact", async () => {
  const { world, cli } = await setUp();
  const colour = '\x1b[31mred\x07';
  world.script.turn('paint', write('paint.txt', `${colour}\n`), answer(colour));
  const { id } = await world.run('paint');
  expect((await cli('show', id)).out).toContain('[answer] ^[[31mred^G');
  expect((await cli('diff', id)).out).toContain(`+${colour}\n`);

  // Neovim lends the terminal.
  const onTerminal = `vim.fn.jobwait({ vim.fn.jobstart({ unpack(arg) }, {
    pty = true, stdout_buffered = true, on_stdout = function(_, lines) io.stdout:write(table.concat(lines)) end }) })`;
  writeFiles(world.home, { 'terminal.lua': onTerminal });
  const command = [join(world.plugin, 'bin', 'agentty-nvim.js'), 'diff', id];
  const args = ['--clean', '-l', join(world.home, 'terminal.lua'), ...command];
  const { stdout } = await execa(tools.neovims[0].path, args, { env: world.env, extendEnv: false, stdin: 'ignore' });
  expect(stdout).toContain('+^[[31mred^G');
});
