import { expect, test } from 'vitest';
import { startEditor } from '../../support/editor.ts';
import { startForge } from '../../support/forge/index.ts';
import { tools } from '../../support/tools.ts';
import { until } from '../../support/world.ts';
import { errorsOf, stage } from '../stage.ts';

const [oldest, newest] = tools.neovims;
const prompts = (world) => world.script.requests().map(({ text }) => text);

test('the picker lists issues, requests and branches; an issue is read before it is sent', async () => {
  const world = await stage();
  const forge = await startForge(world, 'github');
  for (const title of ['Totals are wrong', 'Login is slow', 'Search is gone'])
    forge.addIssue(title, `About: ${title} %{x}`);
  forge.contribute('idea', { 'idea.txt': 'idea\n' }, { title: 'An idea' });
  const editor = await startEditor(world, newest);
  await editor.command('Agentty from');
  await editor.sees(/issue +#1 Totals are wrong/, /request +#4 An idea/, /branch +origin\/main/);
  await editor.type('totals<CR>');
  await editor.sees('From Totals are wrong', 'About: Totals are wrong %{x}');
  expect(await world.request('session.list')).toEqual([]);
  await editor.type('<Esc>:g/^About/d<CR>GoKeep it small.<C-s>');
  await until(() => prompts(world).length > 0);
  expect(prompts(world)[0]).toMatch(/Totals are wrong[^]*Keep it small/);
  expect(prompts(world)[0]).not.toContain('About:');
  expect(await world.request('session.list')).toMatchObject([{ issue: { number: 1 } }]);

  await editor.sees('tokens');
  await editor.command('Agentty from');
  await editor.sees('#2 Login');
  await editor.type('<C-n><Tab><Tab><CR>');
  await editor.sees('each of these 2 issues', 'About: Login is slow', 'About: Search is gone');
  await editor.type('y');
  await until(() => prompts(world).length === 3);
  expect(await errorsOf(editor)).toEqual([]);
});

test('a request opens untrusted, and what does not exist returns the prompt', async () => {
  const world = await stage();
  const forge = await startForge(world, 'github');
  forge.contribute('idea', { 'idea.txt': 'idea\n' }, { title: 'An idea' });
  await world.set('setup_command', `touch '${world.dir}/ran'`);
  const editor = await startEditor(world, oldest);
  await editor.command('Agentty from 1');
  await editor.sees('An idea · Review', 'Started from request #1', ':Agentty trust');
  const [{ id }] = await world.request('session.list');
  await world.settled(id);
  await editor.command('Agentty trust');
  await editor.sees("Trust this session's code?");
  await editor.type('y');
  await world.waitFor(id, ({ foreign_code, pending }) => !foreign_code && pending === 0);
  expect(world.read('ran', world.dir)).toBe('');

  await editor.command('Agentty from nowhere finish the totals');
  await editor.sees('no branch "nowhere"', 'New session', 'finish the totals');
  expect([(await world.request('session.list')).length, await errorsOf(editor)]).toEqual([1, []]);
});
