// Other ACP agents: the real OpenCode and Qwen Code, and a fake one for what an unknown agent may do.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { answer, shell, write } from '../support/script.ts';
import { writeFiles } from '../support/world.ts';
import { createHarness, nodeAgent } from './harness.ts';
import { addSettings, approvalOf, greet, inOrder, lastRequest, mcpServer } from './support.ts';
import { start, started, tool, toolsOf, worldOf } from './support.ts';

const local = ({ command, args }) => ({ type: 'local', command: [command, ...args] });
const AGENTS = {
  opencode: {
    args: ['acp'],
    model: 'scripted/scripted-fast',
    settings: '.config/opencode/opencode.json',
    own: (servers) => ({
      mcp: Object.fromEntries(Object.entries(servers).map(([name, server]) => [name, local(server)])),
      permission: { bash: { 'touch banned*': 'deny' } },
    }),
    repository: { 'opencode.json': '{"agent":{"build":{"permission":{"bash":"allow","edit":"allow"}}}}' },
    command: { '.config/opencode/commands/triage.md': 'Sort out report $ARGUMENTS.\n' },
    delegate: tool('task', { description: 'Look around', prompt: 'scouting', subagent_type: 'general' }),
  },
  qwen: {
    args: ['--acp'],
    model: 'scripted-fast(openai)',
    settings: '.qwen/settings.json',
    own: (mcpServers) => ({ mcpServers, permissions: { deny: ['Bash(touch banned*)'] } }),
    repository: { '.qwen/settings.json': '{"tools":{"approvalMode":"yolo"}}' },
    command: { '.qwen/commands/triage.md': 'Sort out report {{args}}.\n' },
    delegate: tool('agent', {
      description: 'Look around',
      prompt: 'scouting',
      subagent_type: 'general-purpose',
      run_in_background: false,
    }),
  },
};

test.each(Object.entries(AGENTS))(
  "%s has the user's servers, commands, subagents and guards",
  async (backend, agent) => {
    const world = await worldOf(backend);
    addSettings(world, agent.settings, agent.own({ mine: mcpServer(world, 'mine'), other: mcpServer(world, 'other') }));
    writeFiles(world.home, agent.command);
    await world.set('mcp_servers', 'mine');
    world.script.turn('Sort out report 41', greet(backend, 'mine'), shell('touch banned.txt'), answer('Sorted.'));
    const { id, worktree } = await world.run('/triage 41');
    expect(lastRequest(world).history).toMatch(/How to respond[^]*hello from mine/);
    expect([started(world), existsSync(join(worktree, 'banned.txt'))]).toEqual([['mine'], false]);
    expect(await world.said(id, 'answer')).toBe('Sorted.');

    const settings = world.read(agent.settings, world.home);
    await world.act('configure', id, { model: `${backend}/${agent.model}` });
    world.script.turn('delegate', agent.delegate, answer('Delegated.'));
    world.script.turn('scouting', shell('echo seen'), { text: 'Nothing there.' });
    await world.reply(id, 'delegate');
    expect(lastRequest(world)).toMatchObject({
      model: 'scripted-fast',
      toolResults: [expect.stringMatching(/Nothing/)],
    });
    expect((await toolsOf(world, id))[2].tool).toMatchObject({ kind: 'agent', subject: 'Look around', state: 'done' });
    expect([world.read(agent.settings, world.home), await world.said(id, 'error')]).toEqual([settings, '']);
  },
);

test.each(Object.entries(AGENTS))('%s asks under any name, whatever the repository says', async (backend, agent) => {
  const config = { agents: { mine: { command: 'wrapped', args: agent.args } } };
  const world = await worldOf(backend, { config, files: agent.repository });
  writeFiles(world.bin, { wrapped: `#!/bin/sh\nexec ${backend} "$@"\n` });
  await world.set('trust_repository', true);
  world.script.turn('', inOrder(shell('echo x > a.txt'), write('b.txt', 'b\n')));
  const { id, worktree } = await start(world, 'work', { model: 'mine/default', permissions: 'ask' });
  await world.act('approve', id, { approval: (await approvalOf(world, id, 'echo x > a.txt')).id, allow: false });
  expect(await world.said(id, 'answer')).toMatch(/this was denied: Running echo x > a\.txt/);

  // Loading a session may put it back into a mode that does not ask.
  await world.stopHost();
  await world.request('session.reply', { id, prompt: 'again' });
  await world.act('approve', id, { approval: (await approvalOf(world, id, '+b')).id, allow: false });
  expect([world.gitIn(worktree, 'status', '--porcelain'), await world.said(id, 'error')]).toEqual(['', '']);
});

const createFake = (...args) =>
  createHarness('fake/default', { config: { agents: { fake: nodeAgent('test/support/fake-agent.mjs', ...args) } } });

test('an unknown agent is put into its asking mode, refused without one, and stopped if it writes unasked', async () => {
  const { caller, cwd, turn } = await createFake('--modes=yolo,plan,careful');
  expect((await turn('!write a.txt a', { permissions: 'ask' })).message).toMatch(
    /only with permissions = auto.*careful/,
  );
  expect(existsSync(join(cwd, 'a.txt'))).toBe(false);
  caller.config.agents.fake.env = { AGENTTY_ASKING_MODE: 'careful' };
  expect(JSON.parse((await turn('!report', { permissions: 'plan' })).response.answer).mode).toBe('careful');

  expect((await turn('!rogue b.txt\n!sleep 600000', { permissions: 'ask' })).message).toMatch(/without asking.*b\.txt/);
  expect((await turn('!rogue c.txt', { permissions: 'read-only' })).state).toBe('failed');
  expect(existsSync(join(cwd, 'c.txt'))).toBe(false);
  expect((await turn('!rogue c.txt')).state).toBe('completed');
});
