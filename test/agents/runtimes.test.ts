// The life of a runtime, and faults that a real CLI cannot be made to show.
import { chmodSync, existsSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { claude } from '../../src/agents/claude/index.ts';
import { upgradeModel } from '../../src/agents/model-ids.ts';
import { toParts, withPreamble } from '../../src/agents/parts.ts';
import { REGISTRY } from '../../src/agents/registry.ts';
import { projectInstructions } from '../../src/agents/repository-settings.ts';
import { isAlive, until, writeFiles } from '../support/world.ts';
import { createHarness, nodeAgent, PNG } from './harness.ts';

async function createFake(...args) {
  const config = { agents: { fake: nodeAgent('test/support/fake-agent.mjs', ...args) } };
  const harness = await createHarness('fake/default', { config });
  const report = async (options) => JSON.parse((await harness.turn('!report', options)).response.answer);
  return { ...harness, report };
}

const FULL = '# How to respond';
const REPLAY = '# Earlier in this session';

test('a runtime is kept between turns and models, and gets only a reminder', async () => {
  const { report } = await createFake();
  const [first, second] = [await report(), await report({ model: 'fake/two' })];
  expect(first.preamble).toContain(FULL);
  expect(second).toMatchObject({ pid: first.pid, model: 'two', preamble: expect.stringMatching(/^The rules/) });
  expect(await report()).toMatchObject({ pid: first.pid, model: 'one' });
});

test('another environment or mode gets another runtime, in the same context', async () => {
  const { caller, report } = await createFake();
  const first = await report();
  caller.env = { ...caller.env, SHLVL: '9' };
  expect((await report()).pid).toBe(first.pid);
  caller.env = { ...caller.env, FAKE_KEY: 'second' };
  const second = await report();
  expect(second).toMatchObject({ key: 'second', preamble: expect.not.stringContaining(FULL) });
  expect(isAlive(first.pid)).toBe(false);
  expect((await report({ permissions: 'ask' })).pid).not.toBe(second.pid);
});

test('a turn without a conversation never gets the old runtime', async () => {
  const { report } = await createFake();
  const first = await report();
  const second = await report({ conversation: undefined, history: () => [{ kind: 'prompt', text: 'kept part' }] });
  expect(second.preamble).toMatch(new RegExp(`${FULL}[^]*${REPLAY}[^]*kept part`));
  expect(isAlive(first.pid)).toBe(false);
});

test('a runtime that died is restarted, and an agent that cannot resume gets a replay', async () => {
  const { turn, report, shown } = await createFake('--no-load');
  await turn('!answer remember me');
  process.kill((await report()).pid, 'SIGKILL');
  expect((await report()).preamble).toMatch(new RegExp(`${FULL}[^]*remember me`));
  expect(shown('notice')).toEqual([expect.stringContaining('could not resume')]);
});

test('an idle runtime is shut down', async () => {
  const { caller, report } = await createFake();
  caller.config.agent_idle_timeout = 0.05;
  const { pid } = await report();
  await expect.poll(() => isAlive(pid)).toBe(false);
});

test('a crash is reported in the words of the agent, and work is not done twice', async () => {
  const { turn, shown } = await createFake();
  await turn('begin');
  const { message } = await turn('!tool once\n!crash 3');
  expect(message).toMatch(/^fake ended unexpectedly\.\n.*status 3\.\nfake agent crashed\nReply/);
  expect(shown('tool')).toEqual(['once']);
  expect(await turn('go on')).toMatchObject({ state: 'completed' });
});

test('an agent that ignores everything still ends on a stop, a time-out and a close', async () => {
  const { agents, caller, turn, report, shown } = await createFake();
  const hangs = () => shown('progress').filter((text) => text === 'Hanging').length;
  const { pid } = await report();
  const stop = new AbortController();
  const stopped = turn('!hang', { signal: stop.signal });
  await until(() => hangs() === 1);
  stop.abort();
  expect(await stopped).toMatchObject({ state: 'stopped' });
  expect(isAlive(pid)).toBe(false);

  const impatient = { ...caller, config: { ...caller.config, turn_timeout: 0.3 } };
  expect((await turn('!hang', { caller: impatient })).message).toMatch(/ran out of time[^]*turn_timeout/);

  const before = hangs();
  const closed = turn('!hang');
  await until(() => hangs() > before);
  await agents.close();
  expect(await closed).toMatchObject({ state: 'stopped' });
});

test('a stop answers an open approval, and a stop before the start runs nothing', async () => {
  const { cwd, turn } = await createFake();
  const stop = new AbortController();
  const approve = () => new Promise(() => stop.abort());
  expect((await turn('!write a.txt a', { permissions: 'ask', signal: stop.signal, approve })).state).toBe('stopped');
  expect((await turn('!write a.txt a', { signal: stop.signal })).state).toBe('stopped');
  expect(existsSync(join(cwd, 'a.txt'))).toBe(false);
});

test('output is bounded, and noise and volume do no harm', async () => {
  const { turn, shown } = await createFake();
  expect((await turn('!flood')).message).toContain('more output than can be kept');
  expect((await turn('!huge 5000000')).response.answer).toHaveLength(5_000_000);
  const noisy = await turn('!noise Welcome!\n!noise {"id":99}\n!noise {broken\n!tools 5000\n!hostile');
  expect(noisy.response.answer).toMatch(/nul:\0.*\r.*\u2028/s);
  expect(shown('tool')).toHaveLength(5000);
});

test('bad output fails closed, and the next turn repeats the instructions', async () => {
  const { turn, report } = await createFake();
  await turn('begin');
  const { message, usage } = await turn('!raw {"answer":"a"} Bye!');
  expect(message).toMatch(/does not follow[^]*Text follows[^]*\{"answer":"a"\} Bye!/);
  expect(usage).toEqual({ input: 200, output: 40 });
  const { preamble } = await report();
  expect(preamble).toContain(FULL);
  expect(preamble).not.toContain(REPLAY);
});

test('an unknown backend, a missing program and a missing image each say what to do', async () => {
  const { agents, caller, turn } = await createFake();
  caller.config.agents.codex = { command: 'my-alias', args: [], env: {} };
  expect(agents.backends(caller).map(({ name, installed }) => `${name} ${installed}`)).toEqual([
    'claude true',
    'codex false',
    'gemini true',
    'fake true',
  ]);
  expect((await turn('hi', { model: 'nope/x' })).message).toMatch(/no backend "nope".*agents\.nope\.command/);
  expect((await turn('hi', { model: 'codex/x' })).message).toMatch(/`my-alias` was not found.*agents\.codex\.command/);
  expect((await turn('hi', { images: ['/no/such.png'] })).message).toMatch(/Cannot send the image \/no\/such\.png/);
});

test('images follow their placeholders in the request alone', async () => {
  const { cwd } = await createFake();
  writeFiles(cwd, { a: PNG, b: PNG, c: PNG, text: 'words' });
  const [a, b, c] = ['a', 'b', 'c'].map((name) => join(cwd, name));
  const parts = withPreamble({
    preamble: 'old [Image #1] ',
    parts: toParts('x [Image #2] y [Image #1] z [Image #2] [Image #9]', [a, b, c]),
  });
  expect(parts.map((part) => part.text ?? part.path)).toEqual([
    ...['old [Image #1] x [Image #2]', b, ' y [Image #1]', a, ' z [Image #2] [Image #9]', c],
  ]);
  expect(() => toParts('', [join(cwd, 'text')])).toThrow('not a PNG');
});

test("a repository's instructions bring their imports, and nothing from outside it", async () => {
  const { world, cwd } = await createFake();
  writeFiles(world.dir, { 'secret.md': 'top secret' });
  writeFiles(cwd, { 'CLAUDE.md': '@AGENTS.md @link.md @../secret.md', 'AGENTS.md': 'Be brief. @CLAUDE.md' });
  symlinkSync(join(world.dir, 'secret.md'), join(cwd, 'link.md'));
  const text = projectInstructions(claude, cwd);
  expect(text).toContain('Be brief.');
  expect(text).not.toContain('top secret');
});

test('tidying removes sandbox placeholders and nothing else', async () => {
  const { cwd, agents } = await createFake();
  const files = { '.bashrc': '', '.claude/agents': '', '.gitkeep': '', '.frozen': 'x', 'empty.txt': '' };
  writeFiles(cwd, files);
  for (const path of Object.keys(files)) if (path !== '.gitkeep') chmodSync(join(cwd, path), 0o444);
  writeFiles(cwd, { 'shared/hooks': '' });
  chmodSync(join(cwd, 'shared/hooks'), 0o444);
  symlinkSync('../shared/hooks', join(cwd, '.claude/hooks'));
  agents.tidy(cwd);
  expect(existsSync(join(cwd, 'shared/hooks'))).toBe(false);
  expect(Object.keys(files).filter((path) => !existsSync(join(cwd, path)))).toEqual(['.bashrc', '.claude/agents']);
});

test('only the retired model is upgraded', () => {
  expect(['claude/claude-opus-4-6', 'claude/opus'].map((model) => upgradeModel(REGISTRY.known, model))).toEqual([
    'claude/claude-opus-4-7',
    'claude/opus',
  ]);
});
