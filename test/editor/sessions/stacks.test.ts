import { expect, test } from 'vitest';
import { eachNeovim, startEditor } from '../../support/editor.ts';
import { until } from '../../support/world.ts';
import { compose, errorsOf, FAKE, select, stage } from '../stage.ts';

const find = (world, wanted) => until(async () => (await world.request('session.list')).find(wanted));

eachNeovim('building on a session', (neovim) => {
  test('stacks, draws the tree, and lands the stack in order', async () => {
    const world = await stage();
    const parent = await world.run('Bottom\n!write a.txt a');
    await world.run('Apart');
    const editor = await startEditor(world, neovim);
    await compose(editor, `:Agentty stack ${parent.id}<CR>`);
    await editor.sees('Stack on Bottom');
    await editor.type('Top<CR>!write b.txt b<C-s>');
    await editor.sees('▎Top', '● Review');
    await editor.type('-');
    await editor.sees(/Apart.*\n.*Review +Bottom.*\n.*Review +└ Top/);
    await editor.type('J');
    await editor.sees(/Merge the stack into main, in this order\?.*\n.*Bottom {2}\+1.*\n.*Top {2}\+1/);
    await editor.type('y');
    await editor.sees('Archive (2)');
    expect(world.git('log', '--format=%s')).toBe('Top\nBottom\nStart');
  });

  test('an edited message goes to its own session, not to those below it', async () => {
    const world = await stage();
    const parent = await world.run('Bottom\n!write a.txt a');
    const { id } = await world.run('Top\n!write b.txt b', { parent: parent.id });
    const editor = await startEditor(world, neovim);
    await editor.command(`Agentty diff ${id}`);
    await editor.sees('+b');
    await editor.type('gJ');
    await editor.sees(':wq merge');
    await editor.type('ggcGMy words<Esc>ZZ');
    await editor.sees('Merge the stack into main');
    await editor.type('y');
    await world.waitFor(id, ({ status }) => status === 'Done');
    expect(world.git('log', '--format=%s')).toBe('My words\nBottom\nStart');
  });

  test('forks at a turn, renames, and changes the base', async () => {
    const world = await stage();
    const { id } = await world.run('One\n!write a.txt a');
    await world.act('reply', id, { prompt: 'Two\n!write b.txt b' });
    world.git('branch', 'release');
    const editor = await startEditor(world, neovim);
    await editor.command(`Agentty fork ${id}`);
    await select(editor, 'One');
    await select(editor, 'The same');
    const fork = await find(world, (session) => session.id !== id);
    await expect.poll(editor.name).toBe(`agentty://transcript/${fork.id}`);
    await world.settled(fork.id);
    await editor.command('Agentty rename 100% | other');
    await editor.sees('100% | other · Review', '+1 −0');
    await editor.command('Agentty base');
    await select(editor, 'release');
    await world.waitFor(fork.id, ({ base }) => base === 'release');
    expect(await errorsOf(editor)).toEqual([]);
  });

  test('the list shows the port of a running app, and when a turn goes on after a limit', async () => {
    const world = await stage();
    await world.set('run_command', 'sleep 600');
    await world.set('wait_for_limit', true);
    const { id } = await world.run('Serve');
    await world.request('session.run', { id });
    await world.start('Limited\n!error 429 rate limit reached', FAKE);
    const editor = await startEditor(world, neovim);
    await editor.command('Agentty');
    await editor.sees(
      `▸ port ${(await world.get(id)).port}`,
      /… Waiting +Limited.*\n +Usage limit: goes on at .*\d\d:\d\d/,
    );
    await editor.type(':enew<CR>:Agentty toggle<CR>');
    await editor.sees(
      new RegExp(`Serve.*\\n +▸ port ${(await world.get(id)).port} +│`),
      /Limited.*\n +until .*\d\d:\d\d +│/,
    );
  });
});
