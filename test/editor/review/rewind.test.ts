import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { eachNeovim, startEditor } from '../../support/editor.ts';
import { answer, write } from '../../support/script.ts';
import { puppetWorld } from '../../support/world.ts';

const sessionsOf = (world) => world.request('session.list', { project: world.repo });

eachNeovim('rewind and recovery', (neovim) => {
  test('a rewind asks, undoes the later turn, and can be recovered', async () => {
    const world = await puppetWorld();
    const session = await world.edit('Write the first', { 'first.txt': '1\n' });
    world.script.turn('Write the second', write('second.txt', '2\n'), answer('Done.'));
    await world.act('reply', session.id, { prompt: 'Write the second' });
    const second = join(session.worktree, 'second.txt');
    const editor = await startEditor(world, neovim);
    await editor.command(`Agentty diff ${session.id}`);
    await editor.sees('2 files');

    await editor.command('Agentty rewind 7');
    await editor.sees('There is no turn 7. This session has 2 turns.');
    await editor.command('Agentty rewind 1');
    await editor.sees('Rewind to the end of turn 1, undoing 1 turn?');
    await editor.type('n');
    await editor.loses('Rewind to');
    expect((await world.settled(session.id)).turns).toBe(2);

    await editor.type('u');
    await editor.sees('1: Write the first', '2: Write the second');
    await editor.type('1<CR>');
    await editor.sees('y yes');
    await editor.type('y');
    await editor.sees('1 file ');
    expect(existsSync(second)).toBe(false);
    await world.act('reply', session.id, { prompt: 'Carry on' });
    expect(JSON.stringify(world.script.requests().at(-1))).not.toContain('Write the second');

    await editor.command(`Agentty recover ${session.id}`);
    await expect.poll(editor.name).toMatch(/^agentty:\/\/transcript\//);
    const recovered = (await sessionsOf(world)).find(({ id }) => id !== session.id);
    expect(await editor.name()).toContain(recovered.id);
    expect(world.read('second.txt', (await world.settled(recovered.id)).worktree)).toBe('2\n');
  });

  test('a deleted session is chosen from a list that states how long it is kept', async () => {
    const world = await puppetWorld();
    const session = await world.edit('Write the notes', { 'notes.txt': 'precious\n' });
    const editor = await startEditor(world, neovim);
    await editor.command('Agentty recover');
    await editor.sees('Nothing to recover');
    await world.request('session.delete', { id: session.id });
    await expect.poll(() => world.request('recovery.list', { project: world.repo })).toHaveLength(1);

    await editor.command('Agentty recover');
    await editor.sees(/1: .*Write the notes.*30 days left/);
    await editor.type('1<CR>');
    await expect.poll(editor.name).toMatch(/^agentty:\/\/transcript\//);
    const [recovered] = await sessionsOf(world);
    expect(world.read('notes.txt', (await world.settled(recovered.id)).worktree)).toBe('precious\n');
  });
});
