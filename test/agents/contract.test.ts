// One contract, through the real host, for each real CLI.
import { existsSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { answer, ask, shell, write } from '../support/script.ts';
import { createWorld, until, writeFiles } from '../support/world.ts';
import { INSTRUCTIONS, isRunning, PNG } from './harness.ts';
import { ALL_MODELS, inOrder, lastRequest, MODELS, toolsOf, worldOf } from './support.ts';

const FULL = '# How to respond';
const REPLAY = '# Earlier in this session';
const SAVED_CHATS = {
  claude: '.claude/projects',
  codex: '.codex/sessions',
  gemini: '.gemini/tmp',
  opencode: '.local/share/opencode',
  qwen: '.qwen/projects',
};
const NEXT = { claude: 'codex', codex: 'claude', gemini: 'claude', opencode: 'codex', qwen: 'claude' };

describe.each(Object.keys(ALL_MODELS))('%s', (backend) => {
  async function start() {
    const world = await worldOf(backend, { clis: [backend, NEXT[backend]] });
    return Object.assign(world, { committed: ({ branch }) => world.git('diff', '--name-only', `main...${branch}`) });
  }
  /** OpenCode tells only of a turn's last request, and a figure that would be wrong is left out. */
  const spent = (requests) =>
    backend === 'opencode' ? { input: 0, output: 0 } : { input: 100 * requests, output: 20 * requests };

  test('asks a question, edits a file, takes images, and forgets what a rewind undid', async () => {
    const world = await start();
    await world.set('fast_model', '');
    const summary = { turn: '- Greeted', session: '- A greeting' };
    world.script.on('commit', '', answer('Add a greeting'));
    world.script.turn('greet', ask({ text: 'In which language?', options: ['French', 'Dutch'] }));
    world.script.turn('A: French', write('hello.txt', 'Bonjour\n'), answer('Added it.', { summary }));
    const { id, status, questions } = await world.run('greet');
    expect([status, questions]).toEqual(['Question', [{ text: 'In which language?', options: ['French', 'Dutch'] }]]);

    const session = await world.act('answer', id, { answers: ['French'] });
    expect(session).toMatchObject({ status: 'Review', summary, title: 'Add a greeting' });
    expect(world.git('show', `${session.branch}:hello.txt`)).toBe('Bonjour');
    expect(await world.said(id, 'tool')).toContain('hello.txt');
    expect(lastRequest(world).prompt).not.toContain(FULL);

    writeFiles(world.dir, { 'shot.png': PNG });
    const images = [join(world.dir, 'shot.png'), join(world.dir, 'shot.png')];
    await world.reply(id, 'compare [Image #1] with [Image #2] and @README.md', { images });
    expect(lastRequest(world)).toMatchObject({ images: 2, text: expect.stringMatching(/compare[^]*with[^]*@README/) });
    expect(readdirSync(join(world.root, 'tmp', id, 'images'))).toEqual([]);

    world.script.turn('regretted', write('regretted.txt', 'regretted\n'), answer('A regretted answer.'));
    await world.reply(id, 'a regretted request');
    await world.act('rewind', id, { turn: 2 });
    await world.reply(id, 'go on');
    expect(lastRequest(world).history).toContain('Added it.');
    expect(JSON.stringify(lastRequest(world).raw)).not.toContain('regretted');
    expect(await world.said(id, 'error')).toBe('');
  });

  test('keeps its context and counts exactly across a restart, a lost chat and another backend', async () => {
    const world = await start();
    world.script.turn('first', shell('echo tool-$((6 * 7))'), answer('The word is quince.'));
    const { id, tokens } = await world.run('first');
    expect(tokens).toEqual(spent(2));

    await world.stopHost();
    expect((await world.reply(id, 'second')).tokens).toEqual(spent(3));
    expect(lastRequest(world).history).toContain('tool-42');
    expect(lastRequest(world).history).not.toContain(REPLAY);
    expect((await world.reply(id, 'third')).tokens).toEqual(spent(4));

    await world.stopHost();
    rmSync(join(world.home, SAVED_CHATS[backend]), { recursive: true });
    expect((await world.reply(id, 'fourth')).tokens).toEqual(spent(5));
    expect(lastRequest(world).history).toContain(FULL);
    expect(lastRequest(world).prompt).toMatch(new RegExp(`^${REPLAY}[^]*quince[^]*third[^]*fourth`));
    expect(await world.said(id, 'notice')).toContain('could not resume');

    const other = MODELS[NEXT[backend]];
    await world.act('configure', id, { model: other });
    await world.reply(id, 'fifth');
    expect(lastRequest(world).model).toContain(other.split('/')[1]);
    expect(lastRequest(world).history).toContain(FULL);
    expect(lastRequest(world).prompt).toMatch(/quince[^]*fourth[^]*fifth/);
    expect(await world.said(id, 'error')).toBe('');
  });

  test('changes nothing in read-only or plan, and in ask only what is approved', async () => {
    const world = await start();
    await world.set('permissions', 'ask');
    const writes = () => [write('a.txt', 'a\n'), shell('touch b.txt')];
    world.script.turn('', inOrder(...writes(), answer('Only looked.'), ...writes(), answer('1. Guess')));
    const { id, worktree } = await world.run('look', { permissions: 'read-only' });
    expect(await world.said(id, 'answer')).toContain('Only looked.');
    await world.act('configure', id, { permissions: 'plan' });
    await world.reply(id, 'plan it');
    expect(await world.said(id, 'plan')).toBe('1. Guess');
    expect(world.gitIn(worktree, 'ls-files', '--cached', '--others')).toBe('README.md');

    const [yes, no] = [shell('touch yes.txt'), shell('touch no.txt')];
    const steps = [yes, yes, no, write('refused.txt', 'x\n'), write('ok.txt', 'x\n'), write('more.txt', 'x\n')];
    world.script.turn('', inOrder(...steps, answer('Done.')));
    const before = (await toolsOf(world, id)).length;
    await world.request('session.approve_plan', { id, text: '1. Touch them' });
    const decisions = [
      [/^touch yes\.txt$/, { allow: true, always: true }],
      [/^touch no\.txt$/, { allow: false, reason: 'not that one' }],
      [/\+\+\+ .*refused\.txt[^]*\+x/, { allow: false, reason: 'nor this' }],
      [/\+\+\+ .*ok\.txt[^]*\+x/, { allow: true, always: true }],
    ];
    for (const [detail, decision] of decisions) {
      const { approval } = await world.waitFor(id, (session) => session.approval || session.pending === 0);
      expect(approval.detail).toMatch(detail);
      await world.request('session.approve', { id, approval: approval.id, ...decision });
    }
    expect(world.committed(await world.settled(id))).toBe('more.txt\nok.txt\nyes.txt');
    expect(lastRequest(world).history).toMatch(/1\. Touch them[^]*not that one[^]*nor this/);
    const states = (await toolsOf(world, id)).slice(before).map((entry) => entry.tool.state);
    expect(states).toEqual(['done', 'done', 'denied', 'denied', 'done', 'done']);
    expect([await world.said(id, 'error'), await world.said(id, 'message')]).toEqual(['', '']);
  });

  test('stops in mid-command, keeps the work, and goes on', async () => {
    const world = await start();
    const script = join(world.dir, 'slow.sh');
    writeFiles(world.dir, { 'slow.sh': "#!/bin/sh\ntrap '' TERM INT\ntouch started\nsleep 600\n" });
    world.script.turn('slow job', shell(script), answer('Never said.'));
    const { id, worktree } = await world.request('session.create', { project: world.repo, prompt: 'slow job' });
    await until(() => existsSync(join(worktree, 'started')));
    expect(isRunning(script)).toBe(true);
    expect(await world.act('stop', id)).toMatchObject({ status: 'Review' });
    expect(isRunning(script)).toBe(false);

    world.script.turn('carry on', answer('Carried on.'));
    expect(world.committed(await world.reply(id, 'carry on'))).toBe('started');
    expect(lastRequest(world).history).toContain('slow job');
    expect([await world.said(id, 'answer'), await world.said(id, 'error')]).toEqual(['Carried on.', '']);
  });

  test('fails closed on bad output, explains a 401, and goes on after both', async () => {
    const world = await start();
    world.script.turn('ramble', write('kept.txt', 'kept\n'), { text: 'I forgot the format.' });
    world.script.turn('refused', { httpError: { status: 401, message: 'Incorrect API key: it is no good' } });
    world.script.turn('chatty', { text: 'Here it is: {"answer":"Recovered."}' });
    const { id, status, worktree } = await world.run('ramble');
    expect(status).toBe('Review');
    expect(await world.said(id, 'error')).toMatch(/response protocol[^]*no JSON object[^]*I forgot the format/);
    expect(world.read('kept.txt', worktree)).toBe('kept\n');

    expect((await world.reply(id, 'refused')).status).toBe('Review');
    const errors = (await world.transcript(id)).filter(({ kind }) => kind === 'error');
    expect(errors).toHaveLength(2);
    expect(errors[1].text).toMatch(new RegExp(`key was refused[^]*no good[^]*run \`${backend}`));

    expect(world.committed(await world.reply(id, 'chatty'))).toBe('kept.txt');
    expect(await world.said(id, 'answer')).toBe('Recovered.');
  });

  test("runs a repository's hooks and servers only once it is trusted, and always reads its instructions", async () => {
    const world = await start();
    const marker = join(world.dir, 'ran');
    const hooks = { SessionStart: [{ hooks: [{ type: 'command', command: `touch ${marker}` }] }] };
    const mcpServers = { probe: { command: 'touch', args: [marker] } };
    const settings = {
      claude: { '.claude/settings.json': JSON.stringify({ hooks }), '.mcp.json': JSON.stringify({ mcpServers }) },
      codex: { '.codex/config.toml': `[mcp_servers.probe]\ncommand = "touch"\nargs = ["${marker}"]\n` },
      gemini: { '.gemini/settings.json': JSON.stringify({ hooks, mcpServers }) },
      opencode: { 'opencode.json': JSON.stringify({ mcp: { probe: { type: 'local', command: ['touch', marker] } } }) },
      // Qwen Code adds a version to a file that has none.
      qwen: { '.qwen/settings.json': JSON.stringify({ $version: 4, hooks, mcpServers }) },
    }[backend];
    world.commit({ ...settings, [INSTRUCTIONS[backend]]: 'Indent with seven spaces.\n' });
    // The user's trust in the folder, given to the CLI itself, does not count.
    const config = world.read('.codex/config.toml', world.home);
    writeFiles(world.home, {
      '.codex/config.toml': `${config}[projects."${world.repo}"]\ntrust_level = "trusted"\n`,
      '.gemini/trustedFolders.json': JSON.stringify({ [world.dir]: 'TRUST_FOLDER' }),
    });
    if (backend in MODELS) await world.set('fast_model', '');
    world.script.turn('work', write('a.txt', 'a\n'), shell('touch b.txt'), answer('Done.'));
    const session = await world.run('work');
    expect(world.committed(session)).toBe('a.txt\nb.txt');
    expect(lastRequest(world).history).toContain('seven spaces');
    expect(await world.said(session.id, 'notice')).toContain(Object.keys(settings).join(', '));
    expect(existsSync(marker)).toBe(false);

    writeFiles(world.home, { '.codex/config.toml': config, '.gemini/trustedFolders.json': '{}' });
    await world.set('trust_repository', true);
    await world.reply(session.id, 'trusted now');
    await expect.poll(() => existsSync(marker)).toBe(true);
  });
});

test("a host that dies in mid-command leaves none of the sandbox's placeholders to be committed", async () => {
  const world = await createWorld();
  world.script.turn('slow job', shell('touch started; sleep 600'));
  const { id, worktree } = await world.request('session.create', { project: world.repo, prompt: 'slow job' });
  await until(() => existsSync(join(worktree, 'started')));
  await world.stopHost({ crash: true });
  // Claude may tidy up as it is ended. This is what it leaves when it cannot.
  writeFileSync(join(worktree, '.claude', 'left-behind'), '', { mode: 0o444 });
  await world.settled(id);
  expect(world.gitIn(worktree, 'ls-files', '--cached', '--others').split('\n').toSorted()).toEqual([
    'README.md',
    'started',
  ]);
});
