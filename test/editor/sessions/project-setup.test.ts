import { expect, test } from 'vitest';
import { eachNeovim, startEditor } from '../../support/editor.ts';
import { writeFiles } from '../../support/world.ts';
import { errorsOf, stage } from '../stage.ts';

eachNeovim("a project's set-up", (neovim) => {
  test('is trusted at one key; then the app runs in a buffer, and the disk can be freed', async () => {
    const shared = {
      setup_command: 'mkdir -p node_modules; head -c 3000000 /dev/urandom > node_modules/big',
      run_command: 'echo "on $AGENTTY_PORT"; sleep 600',
    };
    const world = await stage({ files: { '.gitignore': 'node_modules/\n', '.agentty.json': JSON.stringify(shared) } });
    const { id, port } = await world.run('Add a cart');
    const editor = await startEditor(world, neovim);
    await editor.command('Agentty setup');
    await editor.sees('Trust these settings', `run_command = ${shared.run_command}`);
    await editor.type('y');
    await editor.sees('The project is set up');

    await editor.command(`Agentty run ${id}`);
    await editor.sees(`App: Add a cart · running · port ${port}`, `on ${port}`);
    await editor.type('-');
    await editor.sees(`▸ port ${port}`);
    await editor.command(`Agentty run ${id} output`);
    await editor.sees('x stop');
    await editor.type('x');
    await editor.sees('App: Add a cart · stopped');

    await editor.command('Agentty disk');
    await editor.sees(/2\.9 MB +Add a cart/, 'Saved work');
    await editor.type('x');
    await editor.sees('Freed 2.9 MB', /\d KB +Add a cart/);
    await editor.command('Agentty settings');
    await editor.sees('smart_model');
    expect(await editor.lines()).toContainEqual(expect.stringMatching(/run_command .*sleep 600 \(\.agentty\.json\)/));
    expect(await errorsOf(editor)).toEqual([]);
  });

  test('may have a `node` that is a wrapper, and prints half a line first', async () => {
    const world = await stage();
    writeFiles(world.dir, { wrapper: `#!/bin/sh\nprintf 'Using node'\nexec '${process.execPath}' "$@"\n` });
    const editor = await startEditor(world, neovim, { options: { node: `${world.dir}/wrapper` } });
    await editor.command('Agentty disk');
    await editor.sees('Saved work');
  });
});
