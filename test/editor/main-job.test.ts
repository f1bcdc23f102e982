import { existsSync } from 'node:fs';
import { expect, test } from 'vitest';
import { eachNeovim, startEditor } from '../support/editor.ts';
import { answer, ask, gate, write } from '../support/script.ts';
import { createWorld } from '../support/world.ts';
import { compose, errorsOf } from './stage.ts';

const onlySession = async (world) => (await world.request('session.list', { project: world.repo }))[0];

eachNeovim('the main job, through the real claude', (neovim) => {
  test('goes from a prompt to a merged commit', async () => {
    const world = await createWorld();
    const thinking = gate(ask({ text: 'Which language?', options: ['English', 'French'] }, { text: 'Whom to greet?' }));
    const endless = gate();
    const summary = { turn: 'Wrote the greeting.', session: 'A French greeting.' };
    world.script.turn('add a greeting', thinking);
    world.script.turn('Clarifications:', write('hello.txt', 'bonjour\n'), answer('It is in hello.txt:1.', { summary }));
    world.script.turn('add a farewell', write('bye.txt', 'adieu\n'), answer('Added the farewell.', { summary }));
    world.script.turn('rewrite everything', endless);
    world.script.on('commit', '', answer('Greet in French'));
    const editor = await startEditor(world, neovim);

    await editor.command('Agentty new add a greeting');
    await thinking.reached;
    await editor.sees('▎add a greeting', 'Working', /[⠋⠙⠹⠸⠼⠴⠦⠧⠇⠏] .* \d+s {2}x stop/);
    thinking.open();

    await editor.sees('Question 1 of 2', 'Which language?', '2 French');
    await editor.type('j<CR>');
    await editor.sees('Question 2 of 2');
    await editor.type('ithe world<CR>');
    await editor.sees('It is in hello.txt:1.', 'Wrote the greeting.', '[Commit]', 'r reply');
    expect(world.script.requests().at(-1).text).toContain(
      'Clarifications:\n1. Q: Which language?\n   A: French\n2. Q: Whom to greet?\n   A: the world',
    );

    await compose(editor, ':Agentty reply<CR>');
    await editor.type('add a farewell<Esc><CR>');
    await editor.sees('Added the farewell.', '+2 −0', 'r reply');

    await compose(editor, 'r');
    await editor.type('rewrite everything<C-s>');
    await endless.reached;
    await editor.sees('▎rewrite everything', 'x stop');
    await editor.command('Agentty stop');
    await editor.sees('● Review');

    await editor.command('Agentty diff');
    await editor.sees('+bonjour', '+adieu');
    const { id, worktree } = await onlySession(world);
    await editor.command('Agentty merge');
    await editor.sees('y yes');
    await editor.type('y');
    await world.waitFor(id, (session) => session.status === 'Done' && session.pending === 0);

    await editor.command('Agentty');
    await editor.sees('shop · main', 'No open sessions', 'Archive (1)');
    await editor.type('za');
    await editor.sees(/✓ Done +Greet in French/);
    expect(world.git('log', '--format=%s').split('\n')).toEqual(['Greet in French', 'Start']);
    expect([world.read('hello.txt'), world.read('bye.txt')]).toEqual(['bonjour\n', 'adieu\n']);
    expect(world.git('status', '--porcelain')).toBe('');
    expect(existsSync(worktree)).toBe(false);
    expect(await errorsOf(editor)).toEqual([]);
  });

  test('a turn outlives the editor that started it', async () => {
    const world = await createWorld();
    const midway = gate(write('hello.txt', 'hi\n'));
    world.script.turn('add a greeting', midway, answer('Finished with nobody watching.'));
    const first = await startEditor(world, neovim);
    await first.command('Agentty new add a greeting');
    await midway.reached;
    await first.quit();
    midway.open();

    const second = await startEditor(world, neovim);
    await second.command('Agentty');
    await second.sees(/Review +add a greeting/);
    await second.type('<CR>');
    await second.sees('Finished with nobody watching.', '[Commit]');
    expect(world.git('show', `${(await onlySession(world)).branch}:hello.txt`)).toBe('hi');
  });

  test('two editors show the same session live', async () => {
    const world = await createWorld();
    const midway = gate(ask({ text: 'Formal or casual?', options: ['Formal', 'Casual'] }));
    world.script.turn('add a greeting', midway);
    world.script.turn('Clarifications:', answer('Casual it is.'));
    const [first, second] = [await startEditor(world, neovim), await startEditor(world, neovim)];
    await Promise.all([second.command('Agentty'), first.command('Agentty new add a greeting')]);
    await second.sees(/Working +add a greeting/);
    await second.type(']]<CR>');
    await second.sees('▎add a greeting');
    midway.open();

    await Promise.all([first.sees('Question 1 of 1'), second.sees('Question 1 of 1')]);
    await second.type('2');
    await Promise.all([first.sees('Casual it is.'), second.sees('Casual it is.')]);
    expect(first.screen()).not.toContain('Question 1 of 1');
  });
});
