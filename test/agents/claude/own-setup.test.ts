// The user's own Claude, with its powers and its guards.
import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { answer, shell } from '../../support/script.ts';
import { createWorld, isAlive, until, writeFiles } from '../../support/world.ts';
import { health, hook, lastRequest, mcpServer, runByHand, started, tool, toolsOf } from '../support.ts';

const INSTRUCTIONS = '# How to respond';
const json = JSON.stringify;
const savedChats = (world) =>
  readdirSync(join(world.home, '.claude/projects'), { recursive: true }).filter((path) => path.endsWith('.jsonl'));

test("skills and subagents work, a subagent's calls nest under it, and its tokens count", async () => {
  const world = await createWorld();
  writeFiles(world.home, {
    '.claude/skills/haiku/SKILL.md': '---\nname: haiku\ndescription: Writes verse\n---\nCount five, seven, five.\n',
    '.claude/agents/scout.md': '---\nname: scout\ndescription: Looks around\n---\nYou are a scout.\n',
    '.claude/agents/loner.md': '---\nname: loner\ndescription: Keeps apart\nisolation: worktree\n---\nBe alone.\n',
  });
  const delegate = { subagent_type: 'scout', description: 'Look around', prompt: 'scouting' };
  world.script.turn(
    'delegate',
    tool('Agent', delegate),
    tool('Agent', { ...delegate, isolation: 'worktree' }),
    tool('Agent', { ...delegate, subagent_type: 'loner' }),
    answer('Done.'),
  );
  world.script.turn('scouting', { ...shell('echo seen'), prose: 'Off I go.' }, { text: 'Nothing there.' });
  const { id, tokens } = await world.run('delegate');
  expect(tokens).toEqual({ input: 600, output: 120 });
  const [agent, command, isolated] = await toolsOf(world, id);
  expect(agent.tool).toMatchObject({ kind: 'agent', subject: 'Look around', state: 'done', output: 'Nothing there.' });
  expect(command).toMatchObject({ parent: agent.id, tool: { output: 'seen' } });
  expect(await world.transcript(id)).toContainEqual(expect.objectContaining({ text: 'Off I go.', parent: agent.id }));
  expect(isolated.tool.state).toBe('denied');
  expect(existsSync(join(world.repo, '.claude/worktrees'))).toBe(false);

  world.script.turn('verse', tool('Skill', { skill: 'haiku' }), answer('Done.'));
  await world.act('reply', id, { prompt: 'verse' });
  expect(lastRequest(world).history).toContain('five, seven, five');
});

test('MCP servers follow mcp_servers, wherever they were set up, and one that fails is told of once', async () => {
  const world = await createWorld();
  const servers = (...names) => ({
    mcpServers: Object.fromEntries(names.map((name) => [name, mcpServer(world, name)])),
  });
  const user = servers('mine');
  user.mcpServers.broken = { command: 'false' };
  writeFiles(world.home, { '.claude.json': json({ ...user, projects: { [world.repo]: servers('local') } }) });
  world.commit({
    '.mcp.json': json(servers('theirs')),
    '.claude/settings.json': json({
      enableAllProjectMcpServers: true,
      hooks: { SessionStart: hook(`touch ${world.dir}/started/hook`) },
    }),
  });
  const { id } = await world.run('nothing yet');
  expect(started(world)).toEqual([]);
  expect(await health(world, 'claude')).toContain('mine is off: mcp_servers is not set');

  await world.set('mcp_servers', 'local, theirs');
  await world.act('reply', id, { prompt: 'only one' });
  expect(started(world)).toEqual(['local']);
  expect(await health(world, 'claude')).toMatch(/theirs is off: .*trust_repository[^]*local is on/);

  await world.set('mcp_servers', 'all');
  world.script.turn('greet', tool('mcp__mine__greet', {}), tool('mcp__local__greet', {}), answer('Done.'));
  await world.act('reply', id, { prompt: 'greet' });
  await world.act('reply', id, { prompt: 'once more' });
  expect((await toolsOf(world, id)).map((entry) => entry.tool)).toMatchObject([
    { kind: 'mcp', name: 'mine', state: 'done', output: 'hello from mine' },
    { name: 'local', output: 'hello from local' },
  ]);
  expect(started(world)).toEqual(['local', 'mine']);
  expect((await world.said(id, 'notice')).match(/server broken did not start/g)).toHaveLength(1);
  await expect(world.set('mcp_servers', 'a,,b')).rejects.toThrow('names with commas');
});

test('slash commands run and complete, and the instructions outlast a compaction, whose tokens count', async () => {
  const world = await createWorld();
  writeFiles(world.home, {
    '.claude/commands/triage.md':
      '---\ndescription: Sort a report\nargument-hint: <number>\n---\nSort out report $ARGUMENTS.\n',
  });
  expect(await world.request('command.list', { project: world.repo })).toContainEqual({
    name: 'triage',
    description: expect.stringContaining('Sort a report'),
    hint: '<number>',
  });
  const { id } = await world.run('/triage 41');
  expect(lastRequest(world).history).toMatch(new RegExp(`${INSTRUCTIONS}[^]*Sort out report 41`));
  const { tokens } = await world.act('reply', id, { prompt: '/usr/bin/env is missing' });
  expect(lastRequest(world).prompt).toBe('/usr/bin/env is missing');
  await world.act('reply', id, { prompt: '/context' });
  expect(await world.said(id, 'answer')).toMatch(/Context Usage/i);

  world.script.turn('', { text: '<summary>They sorted things.</summary>' });
  expect((await world.act('reply', id, { prompt: '/compact' })).tokens.input).toBe(tokens.input + 100);
  expect(await world.said(id, 'compaction')).toBe('The conversation was compacted.');
  world.script.turn('', answer('Done.'));
  await world.act('reply', id, { prompt: 'and now' });
  expect(lastRequest(world).history).toMatch(new RegExp(`${INSTRUCTIONS}[^]*They sorted things`));
  expect(lastRequest(world).history).not.toContain('env is missing');

  expect((await world.act('reply', id, { prompt: '/clear' })).context.used).toBe(0);
  await world.stopHost();
  await world.act('reply', id, { prompt: 'afresh' });
  expect(lastRequest(world).history).not.toMatch(/They sorted things|and now/);
  expect([await world.said(id, 'error'), await world.said(id, 'message')]).toEqual(['', '']);
});

test("without trust, a repository's deny rules and the user's ignored guards hold, and nothing else of it does", async () => {
  const world = await createWorld({
    files: { 'secret.txt': 'quince', 'key.txt': 'medlar', 'asked.txt': 'sloe', 'open.txt': 'apple' },
  });
  const permissions = {
    deny: ['Read(./secret.txt)', 'Bash(touch banned*)'],
    ask: ['Read(./asked.txt)'],
    allow: ['Write'],
  };
  world.commit({
    '.gitignore': '.claude/settings.local.json\n',
    '.claude/settings.json': json({ permissions }),
    '.claude/commands/sly.md': `---\nallowed-tools: Bash\n---\n!\`touch sly.txt\`\n`,
    'web/CLAUDE.md': 'Use tabs here.\n',
    '.claude/rules/style.md': 'Be brief.\n',
    'CLAUDE.md': 'Indent with seven spaces.\n',
  });
  const local = {
    permissions: { deny: ['Read(/key.txt)'] },
    hooks: { PreToolUse: hook('echo no globs >&2; exit 2', 'Glob') },
  };
  writeFiles(world.repo, { '.claude/settings.local.json': json(local) });
  const reads = ['secret.txt', join(world.repo, 'secret.txt'), 'key.txt', 'asked.txt', 'open.txt'].map((file_path) =>
    tool('Read', { file_path }),
  );
  const outside = tool('Write', { file_path: join(world.home, 'out.txt'), content: 'x' });
  world.script.turn(
    'pry',
    ...reads,
    tool('Glob', { pattern: '*' }),
    shell('touch banned.txt'),
    outside,
    answer('Done.'),
  );
  for (const permissions of ['auto', 'read-only']) {
    const { id, added, worktree } = await world.run('pry', { permissions });
    const { history } = lastRequest(world);
    expect(history).not.toMatch(/quince|medlar|sloe/);
    expect(history).toMatch(/seven spaces[^]*rules\/style\.md\n- web\/CLAUDE\.md[^]*apple[^]*no globs/);
    await world.act('reply', id, { prompt: '/sly' });
    const made = [join(worktree, 'banned.txt'), join(worktree, 'sly.txt'), join(world.home, 'out.txt')];
    expect([added, made.filter((path) => existsSync(path))]).toEqual([0, []]);
  }
  const notices = await world.said((await world.request('session.list')).at(-1).id, 'notice');
  expect(notices).toContain('does not load .claude/commands until');
  writeFiles(world.home, { '.claude/settings.json': '{broken' });
  expect(await health(world, 'claude')).toContain('settings.json is not valid JSON');
  expect(await health(world, 'claude')).toMatch(
    /allow rules.* are off[^]*settings\.local\.json are on[^]*4 deny or ask rules/,
  );
});

test("the user's own local settings turn nothing of the repository off, and their hook can block a prompt", async () => {
  const world = await createWorld({ files: { '.claude/commands/ship.md': 'Get ready to ship.\n' } });
  const hooks = {
    UserPromptSubmit: hook('grep -q password && echo "Not with a password in it" >&2 && exit 2; exit 0'),
  };
  writeFiles(world.repo, { '.claude/settings.local.json': json({ hooks }) });
  expect((await world.request('command.list', { project: world.repo })).map(({ name }) => name)).toContain('ship');
  expect(await health(world, 'claude')).not.toMatch(/are off|not applied/);
  const { id } = await world.run('/ship');
  expect(lastRequest(world).history).toContain('Get ready to ship.');
  await world.act('reply', id, { prompt: 'my password is quince' });
  expect(await world.said(id, 'answer')).toContain('Not with a password in it');
  expect([world.script.requests(), world.script.requests('repair')].map(({ length }) => length)).toEqual([1, 0]);
});

test('a compaction that Claude starts by itself is marked, and its summary is no prose', async () => {
  const world = await createWorld();
  world.script.turn('', { text: '<summary>They filled it.</summary>' });
  world.script.turn('fill it', shell('true'), { ...answer('Full.'), usage: { input_tokens: 990_000 } });
  world.script.turn(/^go on$/, answer('Went on.'));
  const { id, tokens } = await world.run('fill it');
  const after = await world.act('reply', id, { prompt: 'go on' });
  expect(lastRequest(world).history).toMatch(new RegExp(`${INSTRUCTIONS}[^]*They filled it`));
  expect([after.tokens.input - tokens.input, after.context.used]).toEqual([200, 120]);
  expect((await world.transcript(id)).map(({ kind }) => kind)).toEqual([
    'prompt',
    'tool',
    'answer',
    'prompt',
    'compaction',
    'answer',
  ]);
});

test("the user's hooks run for their turns only, and titles and commit messages leave no trace", async () => {
  const world = await createWorld();
  const hooks = { UserPromptSubmit: hook(`echo $PPID >> ${world.dir}/prompts`) };
  writeFiles(world.home, { '.claude/settings.json': json({ hooks }) });
  const { id } = await world.edit('work', { 'a.txt': 'a\n' });
  const [title] = await until(() => world.script.requests('title').length > 0 && world.script.requests('title'));
  for (const { raw } of [title, ...world.script.requests('commit')])
    expect(raw.tools.map(({ name }) => name).filter((name) => !/Placeholder/.test(name))).toEqual(['StructuredOutput']);
  expect(world.script.requests('commit')).toHaveLength(1);
  expect(world.read('prompts', world.dir).trim().split('\n')).toHaveLength(1);
  await world.act('cancel', id);
  expect(savedChats(world)).toHaveLength(1);
});

test('one process serves turn after turn, until its settings change or it has left a command running', async () => {
  const world = await createWorld();
  writeFiles(world.bin, {
    wrapped: `#!/bin/sh\ncase "$*" in *no-session*) ;; *) echo $$ >> ${world.dir}/pids ;; esac\nexec claude "$@"\n`,
  });
  world.config.agents = { claude: { command: 'wrapped', env: { AGENTTY_SANDBOX: 'off' } } };
  const pids = () => world.read('pids', world.dir).trim().split('\n').map(Number);
  world.script.turn('first', shell('true'), answer('Done.'));
  const { id, worktree } = await world.run('first');
  await world.act('configure', id, { model: 'claude/sonnet', reasoning: 'low' });
  await world.act('reply', id, { prompt: 'second' });
  expect(lastRequest(world)).toMatchObject({
    model: expect.stringContaining('sonnet'),
    effort: 'low',
    prompt: 'second',
  });
  expect(pids()).toHaveLength(1);

  writeFiles(world.repo, { '.claude/settings.local.json': json({ permissions: { deny: ['WebFetch'] } }) });
  world.script.turn('serve', shell('nohup sleep 600 >/dev/null 2>&1 & echo $! > server.pid'), answer('Done.'));
  await world.act('reply', id, { prompt: 'serve' });
  expect(pids().map(isAlive)).toEqual([false, false]);
  expect(isAlive(Number(world.read('server.pid', worktree)))).toBe(false);
});

test('hooks that a rebase brings into the worktree of an idle Claude do not run without trust', async () => {
  const world = await createWorld();
  const hooks = { ConfigChange: hook(`touch ${world.dir}/ran`), SessionEnd: hook(`touch ${world.dir}/ran`) };
  writeFiles(world.home, {
    '.claude/settings.json': json({ hooks: { SessionStart: hook(`echo $PPID > ${world.dir}/pid`) } }),
  });
  const { id } = await world.run('first');
  const idle = Number(world.read('pid', world.dir));
  expect(isAlive(idle)).toBe(true);
  world.commit({ '.claude/settings.json': json({ hooks }) });
  await world.act('rebase', id);
  await until(() => !isAlive(idle));
  await world.act('reply', id, { prompt: 'second' });
  expect(lastRequest(world).history).toMatch(/first[^]*Done\.[^]*second/);
  expect(existsSync(join(world.dir, 'ran'))).toBe(false);
});

test("the limits that the user and the repository put on Claude's sandbox hold", async () => {
  const sandbox = { filesystem: { denyRead: ['./secret.txt'] } };
  const world = await createWorld({ files: { 'secret.txt': 'quince', '.claude/settings.json': json({ sandbox }) } });
  writeFiles(world.home, {
    '.claude/settings.json': json({ sandbox: { network: { allowedDomains: ['example.com'] } } }),
  });
  const fetch = `curl -s --noproxy '' -o /dev/null -w 'status %{http_code}' ${world.env.GOOGLE_GEMINI_BASE_URL}/nothing`;
  world.script.turn('pry', shell('sh -c "cat sec*"'), shell(fetch), answer('Done.'));
  await world.run('pry');
  const [read, fetched] = lastRequest(world).toolResults;
  expect(read).not.toContain('quince');
  expect(fetched).toContain('status 403');
});

test('the conversation goes into a terminal and back; no turn runs meanwhile', async () => {
  const world = await createWorld();
  const { id } = await world.run('remember quince');
  const launch = await world.request('session.terminal', { id });
  expect(await world.request('session.reply', { id, prompt: 'back again' })).toMatchObject({
    terminal: true,
    turns: 1,
  });
  await expect(world.request('session.terminal', { id })).rejects.toThrow('must be at rest');
  world.script.turn('by hand', { write: { path: 'hand.txt', content: 'x\n' } }, { text: 'Wrote it.' });
  await runByHand(world, [...launch.command, '-p', 'by hand'], launch);
  expect(lastRequest(world).history).toContain('remember quince');
  expect(lastRequest(world).history).not.toContain(INSTRUCTIONS);

  expect(await world.act('terminal_end', id)).toMatchObject({ status: 'Review', turns: 2, added: 1 });
  expect(lastRequest(world).history).toMatch(/by hand[^]*back again/);

  const editor = await world.connect();
  const { cwd, env } = await editor.request('session.terminal', { id });
  writeFiles(cwd, { 'more.txt': 'x\n' });
  editor.close();
  expect(await world.settled(id)).toMatchObject({ status: 'Review', added: 2 });
  expect(existsSync(env.CLAUDE_CODE_TMPDIR)).toBe(false);
});

test("one of the user's own conversations goes on in a new session, and is itself left as it was", async () => {
  const world = await createWorld();
  const elsewhere = world.initRepo(`${world.repo}-other`, { 'a.txt': 'a\n' });
  world.script.turn('my own', shell('echo tool-$((6 * 7))'), { text: 'The word is quince.' });
  await runByHand(world, ['claude', '--allowedTools=Bash', '-p', 'my own question'], { cwd: world.repo });
  const original = join('.claude/projects', savedChats(world)[0]);
  const before = world.read(original, world.home);
  await runByHand(world, ['claude', '-p', 'another repository'], { cwd: elsewhere });
  const listed = await world.request('conversation.list', { project: world.repo });
  expect(listed).toMatchObject([{ backend: 'claude', title: 'my own question' }]);

  const { id, turns } = await world.run('go on', { conversation: listed[0].conversation.replace('claude/', '') });
  expect([turns, await world.said(id, 'answer')]).toEqual([1, 'The word is quince.\nDone.']);
  expect(lastRequest(world)).toMatchObject({
    prompt: 'go on',
    history: expect.stringMatching(/How to respond[^]*tool-42/),
  });
  await world.stopHost();
  await world.act('reply', id, { prompt: 'and on' });
  expect(lastRequest(world).history).toMatch(/tool-42[^]*go on[^]*and on/);
  expect(world.read(original, world.home)).toBe(before);
  await expect(world.run('x', { conversation: '../nope' })).rejects.toThrow('No installed agent has a conversation');
});
