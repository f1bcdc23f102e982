import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { approvalOf, start } from '../../agents/support.ts';
import { startEditor } from '../../support/editor.ts';
import { answer, ask, shell } from '../../support/script.ts';
import { tools } from '../../support/tools.ts';
import { puppetWorld } from '../../support/world.ts';

test('with no editor, notify_command gets each event; the next editor gets one summary', async () => {
  const world = await puppetWorld();
  const log = join(world.dir, 'events');
  await world.set('notify_command', `cat >> ${log}`);
  world.script.turn('wonder', ask({ text: 'Why?' }));
  world.script.turn('break', { httpError: { status: 500, message: 'Down' } });
  world.script.turn('dare', shell('true'), answer('Dared.'));
  const landed = await world.edit('land $(touch pwned)', { 'a.txt': 'a\n' });
  await world.act('merge', landed.id);
  for (const prompt of ['wonder', 'break', 'finish']) await world.run(prompt);
  await approvalOf(world, (await start(world, 'dare', { permissions: 'ask' })).id, 'true');
  const events = () => (existsSync(log) ? world.read('events', world.dir).trim().split('\n').map(JSON.parse) : []);
  await expect
    .poll(() =>
      events()
        .map(({ event }) => event)
        .toSorted(),
    )
    .toEqual(['approval', 'failed', 'finished', 'finished', 'merged', 'question']);
  expect(events()[0]).toMatchObject({ id: landed.id, title: 'land $(touch pwned)', project: world.repo, base: 'main' });
  expect(existsSync(join(world.repo, 'pwned'))).toBe(false);

  const attach = async () => {
    const editor = await startEditor(world, tools.neovims[0]);
    await editor.lua(`_G.told = {}; vim.notify = function(text) table.insert(told, text) end`);
    await editor.command('Agentty');
    await editor.sees('wonder');
    return async () => (await editor.lua('return table.concat(told, "\\n")')).match(/While you were away.*/g);
  };
  await expect
    .poll(await attach())
    .toEqual([
      'While you were away: 2 waiting for you (wonder, dare); 1 failed (break); 1 finished (finish); 1 landed (land $(touch pwned)).',
    ]);
  expect(await (await attach())()).toBeNull();
});

test('a notify_command that fails is told of once, and harms no turn', async () => {
  const world = await puppetWorld();
  await world.set('notify_command', `echo >> ${world.dir}/ran; echo no display >&2; exit 3`);
  const { id } = await world.run('one');
  for (const prompt of ['two', 'three']) await world.act('reply', id, { prompt });
  await expect.poll(() => world.read('ran', world.dir)).toBe('\n\n\n');
  expect((await world.said(id, 'notice')).match(/exit code 3[^]*?no display/g)).toHaveLength(1);
  expect(await world.said(id, 'error')).toBe('');
});
