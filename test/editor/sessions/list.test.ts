import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { eachNeovim, startEditor } from '../../support/editor.ts';
import { startForge } from '../../support/forge/index.ts';
import { compose, errorsOf, stage, select } from '../stage.ts';

async function openList(world, neovim, settings) {
  const editor = await startEditor(world, neovim, settings);
  await editor.command('Agentty');
  await editor.sees('shop · main');
  return editor;
}

eachNeovim('the session list', (neovim) => {
  test('says how to begin, and begins', async () => {
    const editor = await openList(await stage(), neovim);
    await editor.sees('No sessions yet.', /c +start one/, 'g? help');
    await compose(editor, 'c');
    await editor.type('tidy up<C-s>');
    await editor.sees('▎tidy up', 'Done.');
    await editor.type('-');
    await editor.sees('Needs you (1)');
    expect(await editor.line()).toContain('tidy up');
  });

  test('groups sessions by what they need, within 80 columns', async () => {
    const world = await stage();
    await world.run('Fix rounding in invoice totals for customers abroad\n!write a.txt one');
    await world.run('Add rate limiting\n!ask By what?');
    await world.start(`Move to Redis\n!run true npm test\n!hold`);
    await world.start('Later', { draft: true });
    const editor = await openList(world, neovim);
    await editor.sees(
      /Needs you \(2\)\n +\? Question +Add rate limiting .*\n +● Review +Fix rounding.*… +\S*default +XS +\+1 −0 +\d+s ↑1\n/,
      /Working \(1\)\n +. Working +Move to Redis.*\n +Running true npm test\n/,
      /Drafts \(1\)\n +○ Draft +Later.*\n +1 staged/,
    );
    const seconds = () => Number(/Move to Redis.* (\d+)s/.exec(editor.screen())[1]);
    const before = seconds();
    await expect.poll(seconds).toBeGreaterThan(before);
    expect(editor.groupsAt('+1')).toContain('Added');
  });

  test('keeps the cursor on its session as rows move', async () => {
    const world = await stage();
    await world.start(`first\n!hold`);
    await world.run('second');
    const editor = await openList(world, neovim);
    await editor.sees('Working (1)');
    await editor.type(']]');
    await expect.poll(editor.line).toContain('first');
    await world.run('third');
    world.release();
    await editor.sees('Needs you (3)');
    expect(await editor.line()).toMatch(/Review +first/);
  });

  test('shows more open sessions than come with the first page', async () => {
    const world = await stage();
    for (let n = 1; n <= 310; n += 1) await world.start(`Idea ${n}.`, { draft: true });
    const editor = await openList(world, neovim);
    await editor.sees('Drafts (310)');
    expect(new Set((await editor.lines()).join().match(/Idea \d+\./g)).size).toBe(310);
  });

  test('starts, stops, cancels and deletes with one key each', async () => {
    const world = await stage();
    await world.start(`chore\n!hold`, { draft: true });
    const editor = await openList(world, neovim);
    await editor.sees('Drafts (1)');
    await editor.type('s');
    await editor.sees('Working (1)');
    await editor.type('x');
    await editor.sees('Needs you (1)');
    await editor.type('X');
    await editor.sees('Cancel "chore"?');
    await editor.type('n');
    await editor.loses('Cancel "chore"?');
    await editor.type('.');
    await select(editor, 'Cancel the session');
    await editor.sees('Cancel "chore"?');
    await editor.type('y');
    await editor.sees('Archive (1) …');
    await editor.type('G<CR>');
    await editor.sees(/Canceled +chore/);
    await editor.type('j:Agentty! delete<CR>');
    await editor.sees('No sessions yet.');
    expect(await world.request('session.list')).toEqual([]);
  });

  test('folds the archive and loads it by page', async () => {
    const world = await stage();
    for (let number = 1; number <= 53; number++) {
      await world.act('cancel', (await world.start(`old ${number}.`, { draft: true })).id);
    }
    const editor = await openList(world, neovim);
    await editor.sees('Archive (53) …');
    expect(editor.screen()).not.toContain('old 53.');
    await editor.type('za');
    await editor.sees('old 53.');
    await editor.type('G');
    await editor.sees('… 3 more');
    await editor.type('<CR>');
    await expect.poll(async () => (await editor.lines()).filter((line) => line.includes('old ')).length).toBe(53);
    await editor.type('za');
    await editor.sees('Archive (53) …');
  });

  test('shows checks, conflicts, comments, races and turns that wait', async () => {
    const world = await stage();
    await world.set('check_command', 'test -f missing');
    const left = await world.run('left\n!run echo left > README.md');
    await world.run('right\n!run echo right > README.md');
    await world.act('check', left.id);
    await world.request('comment.add', { id: left.id, path: 'README.md', line: 1, end_line: 1, text: 'why?' });
    await world.set('max_running_turns', 1);
    const models = ['puppet/default', 'stub/default'];
    await world.request('session.race', { project: world.repo, prompt: `sprint\n!hold`, models });
    const editor = await openList(world, neovim);
    await editor.sees(
      /left.*\n +! conflicts with "right" · ✗ check failed · 1 comment/,
      /… Waiting +sprint.*\n +Waiting for another turn to end.* race/,
    );
    await editor.command(`Agentty open ${left.id}`);
    await editor.sees('✗ check failed', '! Conflicts with "right": README.md', '1 line comment  S send');
  });

  test('shows the request on the forge', async () => {
    const world = await stage({ clis: ['gh'] });
    await startForge(world, 'github');
    const { id } = await world.run('share it\n!write a.txt one');
    await world.act('publish', id);
    const { published } = await world.waitFor(id, (session) => session.published?.request);
    const editor = await openList(world, neovim);
    await editor.sees(`⊙ #${published.request.number}`);
    await editor.type('<CR>');
    await editor.sees(`⊙ #${published.request.number} open`, 'gx open');
  });

  test("follows the editor's directory, and says when that is no repository", async () => {
    const world = await stage();
    const other = world.initRepo(join(world.dir, 'my blog %1'), { 'src/a.txt': 'a\n' }, 'trunk');
    mkdirSync(join(world.dir, 'plain'));
    await world.run('shop work');
    const editor = await openList(world, neovim);
    await editor.lua(`vim.cmd.enew() vim.fn.chdir(...)`, join(other, 'src'));
    await editor.command('Agentty');
    await editor.sees('my blog %1 · trunk', 'No sessions yet.');
    await editor.lua(`vim.fn.chdir(...)`, world.repo);
    await editor.command('Agentty');
    await editor.sees('shop work');
    await editor.lua(`vim.fn.chdir(...)`, join(world.dir, 'plain'));
    await editor.command('Agentty');
    await editor.sees(/git\s+repository/);
    expect(await errorsOf(editor)).toEqual([]);
  });

  test('lists the keys in effect, remapped ones too, on one screen', async () => {
    const world = await stage();
    await world.run('chore');
    const options = { keys: { list: { X: false, Q: 'cancel' } } };
    const editor = await openList(world, neovim, { options });
    await editor.type('g?');
    await editor.sees(/Q {2}Cancel the session/, /<CR> {2}Open the transcript/, /g\? {2}Show these keys/);
    expect(editor.screen()).not.toMatch(/ X {2}Cancel/);
    await editor.type('qQ');
    await editor.sees('Cancel "chore"?');
  });
});
