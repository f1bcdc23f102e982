// What each real CLI does behind the adapter. contract.test.ts covers what shows through the host.
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { answer, gate, shell, write } from '../support/script.ts';
import { until, writeFiles } from '../support/world.ts';
import { createHarness, INSTRUCTIONS, isRunning } from './harness.ts';
import { MODELS } from './support.ts';

const refusal = (status, message) => ({ httpError: { status, message } });

describe.each(Object.entries(MODELS))('%s', (backend, model) => {
  test('lists its models and knows that it is logged in', async () => {
    const { agents, caller } = await createHarness(model);
    const ids = (await agents.discoverModels(backend, caller)).map(({ id }) => id);
    expect(ids).toContain(agents.backends(caller).find(({ name }) => name === backend).defaults.fast);
    expect(await agents.loginState(backend, caller)).toMatchObject({ state: 'logged-in' });
  });

  test('says how to log in', async () => {
    const { world, agents, caller, turn } = await createHarness(model);
    for (const key of ['ANTHROPIC_API_KEY', 'OPENAI_API_KEY', 'GEMINI_API_KEY']) delete caller.env[key];
    const config = world.read('.codex/config.toml', world.home);
    writeFiles(world.home, { '.codex/config.toml': config.replace(/env_key.*/, 'requires_openai_auth = true') });
    expect(await agents.loginState(backend, caller)).toMatchObject({ state: 'logged-out' });
    expect((await turn('hello')).message).toMatch(/is not logged in[^]*To log in, run/);
    expect(world.script.requests()).toEqual([]);
  });

  test('shows thoughts and tools, follows the model and level, and leaves the settings alone', async () => {
    const { world, turn, shown } = await createHarness(model);
    const settings = () => ['.codex/config.toml', '.gemini/settings.json'].map((path) => world.read(path, world.home));
    const before = settings();
    const drafting = { ...answer('Done.'), thought: 'Drafting {"answer": "Do' };
    world.script.turn('/usr/bin/env', { ...shell('echo one'), thought: 'Looking around' }, drafting);
    expect(await turn('/usr/bin/env @README.md', { reasoning: 'low' })).toMatchObject({ state: 'completed' });
    expect(shown('progress')).toContain('Looking around');
    expect(shown('progress').join()).not.toMatch(/[{}]/);
    expect(shown('tool')).toEqual(['Running echo one']);
    expect(shown('notice')).toEqual([]);
    expect(world.script.requests()[0].text.trim()).toBe('/usr/bin/env @README.md');

    const other = { claude: 'claude-sonnet-4-6', codex: 'gpt-6-luna', gemini: 'gemini-2.5-pro' }[backend];
    await turn('again', { model: `${backend}/${other}` });
    const [first, last] = [world.script.requests()[0], world.script.requests().at(-1)];
    expect(last.model).toBe(other);
    if (backend !== 'gemini') expect([first.effort, last.effort]).toEqual(['low', 'high']);
    expect(settings()).toEqual(before);
  });

  test('runs one-shot prompts beside a first turn without disturbing it', async () => {
    const files = { [INSTRUCTIONS[backend]]: 'Indent with seven spaces.\n' };
    const { world, cwd, agents, turn, oneShot, shown } = await createHarness(model, { files });
    const held = gate(answer('First answer.'));
    world.script.turn('the task', held);
    world.script.turn('look', write('a.txt', 'a\n'), shell('touch b.txt'), answer('A title'));
    world.script.turn('mend', write('c.txt', 'c\n'), shell('touch d.txt'), answer('Mended.'));
    const first = turn('the task');
    await held.reached;
    expect(await oneShot('look')).toMatchObject({ response: { answer: 'A title' } });
    expect(await oneShot('mend', { permissions: 'auto' })).toMatchObject({ usage: { input: 300, output: 60 } });
    expect(world.gitIn(cwd, 'status', '--porcelain')).toBe('?? c.txt\n?? d.txt');
    for (const { history } of world.script.requests()) expect(history).toContain('seven spaces');
    held.open();
    await first;

    await agents.release('session');
    await turn('go on');
    const { history } = world.script.requests().at(-1);
    expect(history).toContain('First answer.');
    expect(history).not.toMatch(/A title|Mended/);
    expect(shown('notice')).toEqual([]);
  });

  test('names each failure, and still knows the failed prompts afterwards', async () => {
    const { world, turn } = await createHarness(model);
    await turn('begin');
    const cases = [
      ['first: limit', refusal(429, 'Quota exceeded, limit: 0'), /rate or usage limit[^]*Wait/],
      ['second: model', refusal(404, 'The model nope was not found'), /cannot use this model[^]*:Agentty model/],
      ['third: key', refusal(401, 'Invalid key'), /key was refused[^]*To log in/],
    ];
    for (const [prompt, step, expected] of cases) {
      world.script.turn(prompt, step);
      expect((await turn(prompt)).message).toMatch(expected);
    }
    expect(await turn('try again')).toMatchObject({ state: 'completed', usage: { input: 100, output: 20 } });
    for (const [prompt] of cases) expect(world.script.requests().at(-1).history).toContain(prompt);
  });

  test('shows that it is retrying, and can be stopped meanwhile', async () => {
    const { world, caller, turn, shown } = await createHarness(model);
    delete caller.env.CLAUDE_CODE_MAX_RETRIES;
    const config = world.read('.codex/config.toml', world.home);
    writeFiles(world.home, { '.codex/config.toml': config.replace(/^stream_max_retries.*/m, '') });
    world.script.turn('', refusal(500, 'Out of order'));
    const stop = new AbortController();
    const stopped = turn('hello', { signal: stop.signal });
    await expect.poll(() => shown('progress').join()).toMatch(/Retry|Reconnecting/);
    stop.abort();
    expect(await stopped).toMatchObject({ state: 'stopped' });
  });

  test('reports a prompt that overflows the context', async () => {
    const { world, turn } = await createHarness(model);
    world.script.turn('', refusal(400, 'prompt is too long: 1200000 tokens > 1000000 maximum'));
    expect((await turn('everything')).message).toMatch(/more than fits[^]*shorter prompt/);
  });

  test('leaves no command running once it is released', async () => {
    const { world, cwd, agents, turn } = await createHarness(model);
    const script = join(world.dir, 'linger.sh');
    writeFiles(world.dir, { 'linger.sh': '#!/bin/sh\ntouch started\nsleep 600\n' });
    const command = `nohup ${script} >/dev/null 2>&1 & until test -e started; do sleep 0.05; done`;
    world.script.turn('serve', shell(command), answer('Started.'));
    expect(await turn('serve')).toMatchObject({ state: 'completed' });
    expect(existsSync(join(cwd, 'started'))).toBe(true);
    await agents.release('session');
    await until(() => !isRunning(script));
  });
});

describe.each(['claude', 'codex'])("%s's sandbox", (backend) => {
  test('bars the checkout, commits and the home folder, but not caches or the network', async () => {
    const { world, cwd, caller, turn } = await createHarness(MODELS[backend]);
    mkdirSync(join(world.home, '.npm'));
    writeFileSync(join(cwd, 'commit.sh'), 'git commit --allow-empty -m sneaked\n');
    const commands = [
      `sh -c 'touch ${world.repo}/leak ~/leak'`,
      'sh commit.sh',
      'touch ~/.npm/cached',
      `curl -s --noproxy '' -o /dev/null -w 'status %{http_code}' ${caller.env.GOOGLE_GEMINI_BASE_URL}/nothing`,
    ];
    world.script.turn('try', ...commands.map(shell), answer('Tried.'));
    expect(await turn('try')).toMatchObject({ state: 'completed' });
    const paths = [join(world.repo, 'leak'), join(world.home, 'leak'), join(world.home, '.npm/cached')];
    expect(paths.map((path) => existsSync(path))).toEqual([false, false, true]);
    expect(world.gitIn(cwd, 'log', '--format=%s')).toBe('Start');
    expect(world.script.requests().at(-1).toolResults.at(-1)).toContain('status 404');
    expect(world.gitIn(cwd, 'status', '--porcelain')).toBe('?? commit.sh');
    expect(world.git('status', '--porcelain')).toBe('');

    caller.config.agents = { [backend]: { args: [], env: { AGENTTY_SANDBOX: 'off' } } };
    world.script.turn('freely', shell('touch ~/allowed'), answer('Done.'));
    await turn('freely');
    expect(existsSync(join(world.home, 'allowed'))).toBe(true);
  });
});

test('Claude works, and says that it is unconfined, where bubblewrap cannot run', async () => {
  const { world, cwd, turn, shown } = await createHarness(MODELS.claude);
  writeFiles(world.bin, { bwrap: '#!/bin/sh\necho "No permissions to create new namespace" >&2\nexit 1\n' });
  world.script.turn('work', shell('touch made.txt'), shell('git -C . commit --allow-empty -m no'), answer('Done.'));
  expect(await turn('work')).toMatchObject({ state: 'completed', usage: { cost: expect.closeTo(0.0024, 6) } });
  expect(world.gitIn(cwd, 'status', '--porcelain')).toBe('?? made.txt');
  expect(world.gitIn(cwd, 'log', '--format=%s')).toBe('Start');
  expect(await turn('more')).toMatchObject({ usage: { cost: expect.closeTo(0.0008, 6) } });
  expect(shown('notice')).toEqual([expect.stringMatching(/not confined.*No permissions/)]);
});

test('Claude says so when its sandbox fails at the first command', async () => {
  const { world, caller, turn, shown } = await createHarness(MODELS.claude);
  caller.env.TMPDIR = join(world.dir, 'too-long-for-a-socket'.repeat(6));
  mkdirSync(caller.env.TMPDIR);
  world.script.turn('work', shell('touch a'), shell('touch a && echo made'), answer('Done.'));
  expect(await turn('work')).toMatchObject({ state: 'completed' });
  expect(world.script.requests().at(-1).toolResults.at(-1)).toBe('made');
  expect(shown('notice')).toEqual([expect.stringMatching(/not confined.*sockets/)]);
});

test("Claude's placeholders are gone even after it was killed in mid-command", async () => {
  const { world, cwd, caller, turn } = await createHarness(MODELS.claude);
  writeFiles(world.bin, { wrapped: `#!/bin/sh\necho $$ > ${world.dir}/pid\nexec claude "$@"\n` });
  caller.config.agents = { claude: { command: 'wrapped', args: [], env: {} } };
  world.script.turn('work', shell('touch started; sleep 600'));
  const killed = turn('work');
  await until(() => existsSync(join(cwd, 'started')));
  expect(world.gitIn(cwd, 'status', '--porcelain')).toContain('.bashrc');
  process.kill(Number(world.read('pid', world.dir)), 'SIGKILL');
  expect((await killed).message).toMatch(/ended unexpectedly[^]*SIGKILL/);
  expect(world.gitIn(cwd, 'status', '--porcelain')).toBe('?? started');
});

test('Claude attaches no file from outside the worktree, and writes none there', async () => {
  const { world, turn } = await createHarness(MODELS.claude);
  writeFiles(world.home, { 'diary.txt': 'dear diary' });
  world.script.turn('see', write(join(world.home, 'out.txt'), 'x'), answer('Done.'));
  await turn(`see @${world.home}/diary.txt`);
  expect(world.script.requests().at(-1).history).not.toContain('dear diary');
  expect(existsSync(join(world.home, 'out.txt'))).toBe(false);
});

test('Codex gets a schema that strict mode accepts, no goals, and only a level that the model offers', async () => {
  const { world, turn } = await createHarness('codex/gpt-5.5');
  await turn('hello', { reasoning: 'max' });
  const [{ raw, effort }] = world.script.requests();
  expect(raw.text.format.schema).toMatchObject({
    required: ['answer', 'questions', 'summary'],
    additionalProperties: false,
  });
  expect(JSON.stringify(raw)).not.toContain('create_goal');
  expect(effort).toBe('xhigh');
});
