// The user's own Gemini, with its powers and its guards.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { answer, shell, write } from '../support/script.ts';
import { writeFiles } from '../support/world.ts';
import { addSettings, greet, health, hook, lastRequest, mcpServer, runByHand } from './support.ts';
import { started, tool, toolsOf, worldOf } from './support.ts';

const INSTRUCTIONS = '# How to respond';
const SETTINGS = '.gemini/settings.json';

test("beside a styleguide the user's servers, hooks and commands work, and the instructions outlast a compaction", async () => {
  const world = await worldOf('gemini', { files: { '.gemini/styleguide.md': 'Be kind.\n' } });
  await world.set('fast_model', '');
  await world.set('mcp_servers', 'mine, broken');
  addSettings(world, SETTINGS, {
    mcpServers: { mine: mcpServer(world, 'mine'), other: mcpServer(world, 'other'), broken: { command: 'no-such' } },
    hooks: { BeforeAgent: hook(`echo >> ${world.dir}/prompts`) },
  });
  writeFiles(world.home, {
    '.gemini/GEMINI.md': 'Call me Ishmael.\n',
    '.gemini/commands/triage.toml': 'description = "Sort a report"\nprompt = "Sort out report {{args}}."\n',
  });
  const { id } = await world.run('/memory show');
  expect([await world.said(id, 'answer'), world.script.requests()]).toEqual([expect.stringContaining('Ishmael'), []]);

  world.script.turn('Sort out report 41', greet('gemini', 'mine'), answer('Sorted.'));
  await world.reply(id, '/triage 41');
  expect((await toolsOf(world, id))[0].tool).toMatchObject({ kind: 'mcp', name: 'mine', state: 'done' });
  expect(lastRequest(world).toolResults[0]).toContain('hello from mine');
  await world.waitFor(id, ({ utility_tokens }) => utility_tokens.input > 0);
  expect([started(world), world.read('prompts', world.dir)]).toEqual([['mine'], '\n']);
  expect((await world.said(id, 'notice')).match(/server broken cannot start/g)).toHaveLength(1);

  // Gemini takes repeated text for a loop.
  const filler = Array.from({ length: 20_000 }, (_, index) => index).join(' ');
  world.script.turn('fill it', { ...answer(filler), inputTokens: 900_000 });
  await world.reply(id, 'fill it');
  await world.reply(id, '/usr/bin/env is missing');
  expect(lastRequest(world).text).toBe('/usr/bin/env is missing');
  expect(lastRequest(world).history).toContain(INSTRUCTIONS);
  expect(lastRequest(world).history).not.toContain('report 41');
  expect([await world.said(id, 'compaction'), await world.said(id, 'error')]).toEqual([
    ...['The conversation was compacted.', ''],
  ]);
  await world.stopHost();
  const chats = readdirSync(join(world.home, '.gemini/tmp'), { recursive: true });
  const saved = chats
    .filter((path) => path.endsWith('.jsonl'))
    .map((path) => world.read(`.gemini/tmp/${path}`, world.home));
  expect(['report 41', 'Name a coding session'].map((text) => saved.join().includes(text))).toEqual([true, false]);
});

test("the user's policy and a repository's exclusions hold without trust, and what is off is said", async () => {
  const world = await worldOf('gemini', { files: { 'secret.txt': 'quince', 'open.txt': 'apple' } });
  const theirs = { mcpServers: { theirs: mcpServer(world, 'theirs') }, tools: { exclude: ['run_shell_command(rm)'] } };
  world.commit({ [SETTINGS]: JSON.stringify(theirs) });
  addSettings(world, SETTINGS, { mcpServers: { mine: mcpServer(world, 'mine') } });
  const rule = '[[rule]]\ntoolName = "read_file"\nargsPattern = "secret"\ndecision = "deny"\npriority = 100\n';
  writeFiles(world.home, { '.gemini/policies/mine.toml': rule });
  const reads = ['secret.txt', 'open.txt'].map((file_path) => tool('read_file', { file_path }));
  world.script.turn('pry', ...reads, shell('rm open.txt'), write('a.txt', 'a\n'), answer('Done.'));
  const { id, added } = await world.run('pry', { permissions: 'read-only' });
  await world.act('configure', id, { permissions: 'auto' });
  expect([added, await world.reply(id, 'pry')]).toMatchObject([0, { added: 1, removed: 0 }]);
  expect(lastRequest(world).history).toContain('apple');
  expect(JSON.stringify(world.script.requests())).not.toContain('quince');
  expect((await toolsOf(world, id))[0].tool.state).toBe('denied');
  expect(started(world)).toEqual([]);
  for (const text of [await world.said(id, 'notice'), await health(world, 'gemini')])
    expect(text).toMatch(/MCP servers \(mine\) are off here.*trust_repository/);
});

test("one of the user's own conversations goes on in a new session, by replay", async () => {
  const world = await worldOf('gemini', { files: { 'web/a.txt': 'a\n' } });
  world.script.turn('my own', { text: 'The word is quince.' });
  const command = ['gemini', '--skip-trust', '--model=gemini-2.5-pro', '-p', 'my own question'];
  await runByHand(world, command, { cwd: join(world.repo, 'web'), env: { GEMINI_CLI_NO_RELAUNCH: 'true' } });
  const listed = await world.request('conversation.list', { project: world.repo });
  expect(listed).toMatchObject([{ backend: 'gemini', title: 'my own question' }]);
  const { id } = await world.run('go on', { conversation: listed[0].conversation });
  expect(lastRequest(world).history).toMatch(/my own question[^]*quince[^]*go on/);
  expect(await world.said(id, 'notice')).toContain('given the transcript instead');
});
