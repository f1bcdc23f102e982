import { join } from 'node:path';
import { expect, test } from 'vitest';
import { eachNeovim, startEditor } from '../../support/editor.ts';
import { puppetWorld, writeFiles } from '../../support/world.ts';

async function onDiff(neovim) {
  const world = await puppetWorld();
  const session = await world.edit('Add a greeting', { 'hello.txt': 'hi\nthere\n' });
  const editor = await startEditor(world, neovim);
  await editor.command(`Agentty diff ${session.id}`);
  await editor.sees('+there');
  const landed = () => world.waitFor(session.id, ({ status }) => status === 'Done');
  return { world, session, editor, landed };
}

eachNeovim('merging', (neovim) => {
  test('asks first, and mentions what would be left behind', async () => {
    const { world, session, editor, landed } = await onDiff(neovim);
    await editor.type('GcToo casual<CR>');
    await editor.sees('1 comment');
    await editor.type('J');
    await editor.sees('Merge into main as one commit?', 'Add a greeting  +2 −0', '1 comment that you have not sent');
    await editor.type('n');
    await editor.loses('Merge into');
    expect((await world.settled(session.id)).status).toBe('Review');
    await editor.type('Jy');
    await landed();
    expect(world.read('hello.txt')).toBe('hi\nthere\n');
  });

  test('lands the edited message only once its buffer is written and closed', async () => {
    const { world, session, editor, landed } = await onDiff(neovim);
    async function editMessage(keys) {
      await editor.type('gJ');
      await editor.sees(':wq merge');
      expect(await editor.lua('return vim.bo.filetype')).toBe('gitcommit');
      await editor.type(keys);
      await editor.loses(':wq merge');
    }
    for (const keys of [':q<CR>', 'ggdG:wq<CR>', 'ggcGGreet people<Esc>:w<CR>oscrap<Esc>:q!<CR>']) {
      await editMessage(keys);
      await editor.lua('require("agentty").request("host.info")');
      expect((await world.settled(session.id)).status).toBe('Review');
    }
    await editMessage('Go<CR>#42 asked for it.<Esc>ZZ');
    await landed();
    expect(world.git('log', '-1', '--format=%B')).toBe('Greet people\n\n#42 asked for it.');
  });
});

eachNeovim('the check', (neovim) => {
  test('shows live output, opens what it names, stops, and runs again', async () => {
    const { world, session, editor } = await onDiff(neovim);
    await editor.type('=');
    await editor.sees('check_command');

    const wait = (name) => `until [ -e ${join(world.dir, name)} ]; do sleep 0.05; done`;
    const script = `printf '10%%\\r\\033[31mhello.txt:2: rude\\033[0m\\n'; ${wait('more')}; seq 100; ${wait('end')}`;
    writeFiles(world.bin, { check: `#!/bin/sh\n${script}\n` });
    await world.set('check_command', 'check');
    await editor.type('=');
    await editor.sees('… running', '$ check', /^hello.txt:2: rude *$/m);
    writeFiles(world.dir, { more: '' });
    await editor.sees(/^100\b/m);
    await editor.type('x');
    await editor.sees('■ stopped');
    await editor.type('/rude<CR><CR>');
    await expect.poll(editor.name).toBe(join(session.worktree, 'hello.txt'));
    expect(await editor.line()).toBe('there');

    await editor.command('Agentty check output');
    await editor.sees('■ stopped');
    writeFiles(world.dir, { end: '' });
    await world.settled(session.id);
    await editor.type('=');
    await editor.sees('✓ passed');
  });
});
