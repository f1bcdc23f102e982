import { join } from 'node:path';
import { expect, test } from 'vitest';
import { eachNeovim, startEditor } from '../../support/editor.ts';
import { answer, shell } from '../../support/script.ts';
import { puppetWorld } from '../../support/world.ts';

async function changedList() {
  const world = await puppetWorld({ files: { 'list.txt': 'apple\nbanana\ncherry\n' } });
  world.script.turn('Change fruit', shell("printf 'apple\\ncherry\\ndate\\nelder\\n' > list.txt"), answer('Done.'));
  const session = await world.run('Change fruit');
  const stored = async () =>
    (await world.request('comment.list', { id: session.id })).map(({ line, end_line, text }) => [line, end_line, text]);
  return { world, session, stored, file: join(session.worktree, 'list.txt') };
}

eachNeovim('line comments', (neovim) => {
  test('are written, edited and removed in the diff, and sent with one key', async () => {
    const { world, session } = await changedList();
    const editor = await startEditor(world, neovim);
    await editor.command(`Agentty diff ${session.id}`);
    await editor.sees('+elder');
    await editor.type('c');
    await editor.sees('Put the cursor on a line of code');

    await editor.type('/^+date<CR>VjcSort these<CR>/^-banana<CR>cKeep it<CR>/^ apple<CR>cNever mind<CR>');
    await editor.sees(
      '3 comments',
      /\+elder\s+┃ \(2 lines\) Sort these/,
      /-banana\s+┃ Keep it/,
      /apple\s+┃ Never mind/,
    );
    await editor.type('dc');
    await editor.loses('┃ Never mind');
    await editor.type('jc, 100%{please}<CR>');
    await editor.sees('┃ Keep it, 100%{please}');

    await editor.type('S');
    await editor.sees('Sent 2 comments');
    await editor.loses('┃');
    await world.settled(session.id);
    const { text } = world.script.requests().at(-1);
    for (const part of ['list.txt:3-4', 'date\nelder', 'Sort these', 'banana', 'Keep it, 100%{please}']) {
      expect(text).toContain(part);
    }
    expect(text).not.toContain('Never mind');
  });

  test("in a real file they follow the user's edits and the agent's, and survive a restart", async () => {
    const { world, session, stored, file } = await changedList();
    const first = await startEditor(world, neovim, { args: [file] });
    await first.command('3Agentty comment Which kind?');
    await first.sees(/date\s+┃ Which kind\?/);
    await first.type('ggOfig<CR>grape<Esc>');
    await first.sees(/grape\s+apple\s+cherry\s+date\s+┃ Which kind\?/);
    await first.command('Agentty comment Not saved yet');
    await first.sees(/grape\s+┃ Not saved yet\s+apple\s+cherry\s+date\s+┃ Which kind\?/);
    await first.type('5GA palm<Esc>:write<CR>');
    await expect
      .poll(async () => (await stored()).toSorted())
      .toEqual([
        [2, 2, 'Not saved yet'],
        [5, 5, 'Which kind?'],
      ]);
    await first.quit();
    await world.stopHost();

    const editor = await startEditor(world, neovim, { args: [file] });
    await editor.sees(/date palm\s+┃ Which kind\?/);
    world.script.turn('Add a heading', shell("sed -i '1i FRUIT' list.txt"), answer('Done.'));
    await world.act('reply', session.id, { prompt: 'Add a heading' });
    await editor.sees(/FRUIT\s+fig\s+grape\s+┃ Not saved yet[^]*date palm\s+┃ Which kind\?/);
    await editor.type('3G:Agentty! comment<CR>');
    await editor.loses('┃ Not saved yet');

    await editor.command(`Agentty open ${session.id}`);
    await editor.sees('Add a heading');
    await editor.command('Agentty comment');
    await editor.sees('list.txt|6| Which kind?', 'S send');
    await editor.type('S');
    await expect.poll(() => world.script.requests().at(-1).text).toContain('date palm');
  });

  test("are refused in the user's own checkout", async () => {
    const { world, stored } = await changedList();
    const editor = await startEditor(world, neovim, { args: ['list.txt'] });
    await editor.command('Agentty comment Wrong place');
    await editor.sees('Comments go on lines of');
    expect(await stored()).toEqual([]);
  });
});
