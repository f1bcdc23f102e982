// The user's own Codex, with its powers and its guards.
import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { stringify } from 'smol-toml';
import { expect, test } from 'vitest';
import { answer, shell } from '../support/script.ts';
import { until, writeFiles } from '../support/world.ts';
import { approvalOf, greet, health, lastRequest, mcpServer, runByHand, started, toolsOf, worldOf } from './support.ts';

const INSTRUCTIONS = '# How to respond';

/** Keys go before the tables that are there, and tables after them. */
function configure(world, { keys = {}, tables = {} }) {
  const parts = [stringify(keys), world.read('.codex/config.toml', world.home), stringify(tables)];
  writeFiles(world.home, { '.codex/config.toml': parts.join('\n') });
}

test('MCP tools run in auto and ask in ask; servers follow mcp_servers; warnings are told once', async () => {
  const world = await worldOf('codex', { files: { '.gitignore': '.codex/\n' } });
  const mcp_servers = {
    mine: mcpServer(world, 'mine'),
    other: mcpServer(world, 'other'),
    broken: { command: 'false' },
  };
  configure(world, { keys: { colour_of_magic: 8 }, tables: { mcp_servers } });
  writeFiles(world.repo, { '.codex/config.toml': stringify({ mcp_servers: { local: mcpServer(world, 'local') } }) });
  await world.set('mcp_servers', 'mine, broken, local');
  world.script.turn('greet', greet('codex', 'mine'), answer('Done.'));
  const { id } = await world.run('greet');
  expect(started(world)).toEqual(['mine']);
  expect(await health(world, 'codex')).toMatch(/on: .*mine[^]*off, by mcp_servers: other[^]*trust_repository.*local/);

  await world.set('trust_repository', true);
  await world.act('configure', id, { permissions: 'ask' });
  await world.request('session.reply', { id, prompt: 'greet' });
  const approval = await approvalOf(world, id, 'mine greet');
  await world.act('approve', id, { approval: approval.id, allow: true });
  const call = { kind: 'mcp', name: 'mine', state: 'done', output: 'hello from mine' };
  expect((await toolsOf(world, id)).map((entry) => entry.tool)).toMatchObject([call, call]);
  expect(started(world)).toEqual(['local', 'mine']);
  const notices = await world.said(id, 'notice');
  expect([notices.match(/^.*colour_of_magic/gm), notices.match(/server broken did not start/g)]).toMatchObject([
    { length: 1 },
    { length: 1 },
  ]);
});

test("a repository's forbidding rules hold without trust; beside an allowing one they are said to be off", async () => {
  const rule = (word, decision) => `prefix_rule(pattern=["touch", "${word}"], decision="${decision}")\n`;
  const world = await worldOf('codex', { files: { '.codex/rules/team.rules': rule('banned.txt', 'forbidden') } });
  writeFiles(world.home, { '.codex/rules/mine.rules': rule('mine.txt', 'forbidden') });
  const outside = join(world.home, 'outside.txt');
  const touches = ['banned.txt', 'mine.txt', 'fine.txt', outside].map((name) => shell(`touch ${name}`));
  world.script.turn('try', ...touches, answer('Done.'));
  const first = await world.run('try');
  expect(world.git('diff', '--name-only', `main...${first.branch}`)).toBe('fine.txt');
  expect(await world.said(first.id, 'notice')).not.toMatch(/trust_repository/);

  world.commit({ '.codex/rules/loose.rules': rule(outside, 'allow') });
  const second = await world.run('try');
  expect([outside, join(second.worktree, 'mine.txt')].filter((path) => existsSync(path))).toEqual([]);
  expect(await world.said(second.id, 'notice')).toMatch(/rules in .*team\.rules are off.*trust_repository/);
});

test("skills, saved prompts and /compact run; notify runs for the user's turns only; titles leave no trace", async () => {
  const world = await worldOf('codex');
  await world.set('fast_model', '');
  writeFiles(world.home, {
    '.codex/skills/haiku/SKILL.md': '---\nname: haiku\ndescription: Writes verse\n---\nCount five, seven, five.\n',
    '.codex/prompts/triage.md': '---\ndescription: Sort a report\n---\nSort out report $1.\n',
  });
  const notify = ['sh', '-c', `echo >> ${world.dir}/notified`];
  configure(world, { keys: { notify, developer_instructions: 'Call me Ishmael.' } });
  const names = (await world.request('command.list', { project: world.repo })).map(({ name }) => name);
  expect(names).toEqual(expect.arrayContaining(['compact', 'haiku', 'prompts:triage']));

  world.script.turn('Sort out report 41', shell('touch a.txt'), answer('Sorted.'));
  const { id } = await world.run('/triage 41');
  await world.waitFor(id, ({ utility_tokens }) => utility_tokens.input === 200);
  await until(() => existsSync(join(world.dir, 'notified')));
  expect(world.read('notified', world.dir)).toBe('\n');
  const chats = readdirSync(join(world.home, '.codex/sessions'), { recursive: true });
  expect(chats.filter((path) => path.endsWith('.jsonl'))).toHaveLength(1);

  const { tokens } = await world.reply(id, '/haiku on rain');
  expect(lastRequest(world).history).toContain('five, seven, five');
  expect((await world.reply(id, '/compact')).tokens.input).toBe(tokens.input + 100);
  expect(await world.said(id, 'compaction')).toBe('The conversation was compacted.');
  await world.reply(id, '/usr/bin/env is missing');
  expect(lastRequest(world).prompt).toBe('/usr/bin/env is missing');
  expect(lastRequest(world).history).toMatch(/Summary of the conversation/);
  expect(lastRequest(world).history).toMatch(new RegExp(`Ishmael[^]*${INSTRUCTIONS}`));
  expect(await world.said(id, 'error')).toBe('');
});

test("a subagent's calls nest under it, and its tokens count", async () => {
  const world = await worldOf('codex');
  const collaborate = (name, input) => ({ tool: { namespace: 'collaboration', name, input } });
  const main = [
    collaborate('spawn_agent', { task_name: 'scout', message: 'scouting', fork_turns: 'none' }),
    collaborate('wait_agent', { timeout_ms: 60_000 }),
    answer('Done.'),
  ];
  const scout = [shell('echo seen'), { text: 'Nothing there.' }];
  world.script.turn('', ({ history }) => (history.includes('please delegate') ? main : scout).shift());
  const { id, tokens } = await world.run('please delegate');
  const [agent, command] = await toolsOf(world, id);
  expect(agent.tool).toMatchObject({ kind: 'agent', subject: 'scout', state: 'done' });
  expect(command).toMatchObject({ parent: agent.id, tool: { output: 'seen' } });
  expect([tokens, await world.said(id, 'answer')]).toEqual([{ input: 500, output: 100 }, 'Done.']);
});

test("one of the user's own conversations, from a subfolder too, goes on in a new session", async () => {
  const world = await worldOf('codex', { files: { 'web/a.txt': 'a\n' } });
  world.script.turn('my own', shell('echo tool-$((6 * 7))'), { text: 'The word is quince.' });
  await runByHand(world, ['codex', 'exec', 'my own question'], { cwd: join(world.repo, 'web') });
  const listed = await world.request('conversation.list', { project: world.repo });
  expect(listed).toMatchObject([{ backend: 'codex', title: 'my own question' }]);
  world.script.turn('go on', shell('touch here.txt'), answer('Went on.'));
  const { id, added, worktree } = await world.run('go on', { conversation: listed[0].conversation });
  expect(await world.said(id, 'answer')).toBe('The word is quince.\nWent on.');
  expect(lastRequest(world).history).toMatch(/tool-42/);
  expect(lastRequest(world).history).toContain(INSTRUCTIONS);
  expect([added, existsSync(join(worktree, 'here.txt'))]).toEqual([0, true]);
  expect(await world.request('conversation.list', { project: world.repo })).toEqual(listed);
});
