// One contract, through the real host, for each real CLI.
import { existsSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { answer, ask, shell, write } from '../support/script.ts';
import { createWorld, until, writeFiles } from '../support/world.ts';
import { INSTRUCTIONS, isRunning, MODELS, PNG } from './harness.ts';

const FULL = '# How to respond';
const REPLAY = '# Earlier in this session';
const SAVED_CHATS = { claude: '.claude/projects', codex: '.codex/sessions', gemini: '.gemini/tmp' };
const NEXT = { claude: 'codex', codex: 'gemini', gemini: 'claude' };

describe.each(Object.entries(MODELS))('%s', (backend, model) => {
  async function start() {
    const world = await createWorld({ clis: Object.keys(MODELS) });
    await world.set('smart_model', model);
    // Gemini takes seconds to start, so only the first test has it write titles and commit messages too.
    await world.set('fast_model', MODELS.claude);
    return Object.assign(world, {
      reply: (id, prompt, params) => world.act('reply', id, { prompt, ...params }),
      lastRequest: () => world.script.requests().at(-1),
      committed: ({ branch }) => world.git('diff', '--name-only', `main...${branch}`),
    });
  }

  test('asks a question, edits a file and takes images', async () => {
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
    expect(world.lastRequest().prompt).not.toContain(FULL);

    writeFiles(world.dir, { 'shot.png': PNG });
    const images = [join(world.dir, 'shot.png'), join(world.dir, 'shot.png')];
    await world.reply(id, 'compare [Image #1] with [Image #2] and @README.md', { images });
    expect(world.lastRequest()).toMatchObject({ images: 2, text: expect.stringMatching(/compare[^]*with[^]*@README/) });
    expect(readdirSync(join(world.root, 'tmp', id, 'images'))).toEqual([]);
    expect(await world.said(id, 'error')).toBe('');
  });

  test('keeps its context and counts exactly across a restart, a lost chat and another backend', async () => {
    const world = await start();
    world.script.turn('first', shell('echo tool-$((6 * 7))'), answer('The word is quince.'));
    const { id, tokens } = await world.run('first');
    expect(tokens).toEqual({ input: 200, output: 40 });

    await world.stopHost();
    expect((await world.reply(id, 'second')).tokens).toEqual({ input: 300, output: 60 });
    expect(world.lastRequest().history).toContain('tool-42');
    expect(world.lastRequest().history).not.toContain(REPLAY);
    expect((await world.reply(id, 'third')).tokens).toEqual({ input: 400, output: 80 });

    await world.stopHost();
    rmSync(join(world.home, SAVED_CHATS[backend]), { recursive: true });
    expect((await world.reply(id, 'fourth')).tokens).toEqual({ input: 500, output: 100 });
    expect(world.lastRequest().history).toContain(FULL);
    expect(world.lastRequest().prompt).toMatch(new RegExp(`^${REPLAY}[^]*quince[^]*third[^]*fourth`));
    expect(await world.said(id, 'notice')).toContain('could not resume');

    const other = MODELS[NEXT[backend]];
    await world.act('configure', id, { model: other });
    await world.reply(id, 'fifth');
    expect(world.lastRequest().model).toContain(other.split('/')[1]);
    expect(world.lastRequest().history).toContain(FULL);
    expect(world.lastRequest().prompt).toMatch(/quince[^]*fourth[^]*fifth/);
    expect(await world.said(id, 'error')).toBe('');
  });

  test('knows nothing of the turns that a rewind undid', async () => {
    const world = await start();
    world.script.turn('first', answer('The word is quince.'));
    world.script.turn('regretted', write('regretted.txt', 'regretted\n'), answer('A regretted answer.'));
    const { id } = await world.run('first');
    await world.reply(id, 'a regretted request');
    await world.act('rewind', id, { turn: 1 });
    await world.reply(id, 'go on');
    expect(world.lastRequest().history).toContain('quince');
    expect(JSON.stringify(world.lastRequest().raw)).not.toContain('regretted');
  });

  test('does what is approved, and nothing that is denied or read-only', async () => {
    const world = await start();
    await world.set('permissions', 'ask');
    const steps = [shell('touch yes.txt'), shell('touch no.txt'), write('refused.txt', 'x\n'), write('ok.txt', 'x\n')];
    world.script.turn('work', ...steps, answer('Done.'));
    const { id } = await world.request('session.create', { project: world.repo, prompt: 'work' });
    for (const [name, allow] of Object.entries({ yes: true, no: false, refused: false, ok: true })) {
      const { approval } = await world.waitFor(id, (session) => session.approval?.title.includes(`${name}.txt`));
      expect(approval.detail).toContain(`${name}.txt`);
      await world.request('session.approve', { id, approval: approval.id, allow });
    }
    expect(world.committed(await world.settled(id))).toBe('ok.txt\nyes.txt');

    await world.act('configure', id, { permissions: 'read-only' });
    world.script.turn('look', write('a.txt', 'a\n'), shell('touch b.txt'), answer('Only looked.'));
    expect(world.committed(await world.reply(id, 'look'))).toBe('ok.txt\nyes.txt');
    expect(await world.said(id, 'answer')).toContain('Only looked.');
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
    expect(world.lastRequest().history).toContain('slow job');
    expect([await world.said(id, 'answer'), await world.said(id, 'error')]).toEqual(['Carried on.', '']);
  });

  test('fails closed on bad output, explains a 401, and goes on after both', async () => {
    const world = await start();
    world.script.turn('ramble', write('kept.txt', 'kept\n'), { text: 'I forgot the format.' });
    world.script.turn('refused', { httpError: { status: 401, message: 'That key is no good' } });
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
    }[backend];
    world.commit({ ...settings, [INSTRUCTIONS[backend]]: 'Indent with seven spaces.\n' });
    // The user's trust in the folder, given to the CLI itself, does not count.
    const config = world.read('.codex/config.toml', world.home);
    writeFiles(world.home, {
      '.codex/config.toml': `${config}[projects."${world.repo}"]\ntrust_level = "trusted"\n`,
      '.gemini/trustedFolders.json': JSON.stringify({ [world.dir]: 'TRUST_FOLDER' }),
    });
    await world.set('fast_model', '');
    world.script.turn('work', write('a.txt', 'a\n'), shell('touch b.txt'), answer('Done.'));
    const session = await world.run('work');
    expect(world.committed(session)).toBe('a.txt\nb.txt');
    expect(world.lastRequest().history).toContain('seven spaces');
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
