// data.json is a data folder and its repository as the release b12e158 left them; see record.mjs.
import { expect, test } from 'vitest';
import { startEditor } from '../support/editor.ts';
import { answer, write } from '../support/script.ts';
import { tools } from '../support/tools.ts';
import { createWorld } from '../support/world.ts';
import { unpack } from './archive.mjs';
import packed from './data.json';

async function openRelease() {
  const world = await createWorld();
  return { world, ...unpack(world, packed) };
}

test("reads the release's sessions, transcripts, comments, settings and unsent text", async () => {
  const { world, sessions, comments, settings } = await openRelease();
  const statuses = Object.values(sessions).map(({ session }) => session.status);
  expect(statuses).toEqual(['Done', 'Canceled', 'Question', 'Review']);
  for (const { session, transcript } of Object.values(sessions)) {
    const actions = expect.arrayContaining(session.actions);
    expect(await world.get(session.id)).toMatchObject({ ...session, actions });
    expect(await world.transcript(session.id)).toMatchObject(transcript);
  }
  const { id } = sessions.resting.session;
  expect(await world.request('comment.list', { id })).toMatchObject(comments);
  expect(await world.request('settings.get', { project: world.repo })).toMatchObject(settings);
  expect((await world.request('session.diff', { id: sessions.merged.session.id })).patch).toContain('+MIT');

  const editor = await startEditor(world, tools.neovims[0], { rows: 50 });
  await editor.command(`Agentty open ${id}`);
  await editor.sees('▎Greet the user', 'hello.txt', 'Greeted.', '┆Shout it', '1 line comment');
  await editor.type('r');
  await editor.sees('Half a thought');
});

test("takes the release's sessions on: a merge, an answer and a recovery", async () => {
  const { world, sessions } = await openRelease();
  const { id } = sessions.resting.session;
  world.script.turn('Say it in French too', write('bonjour.txt', 'bonjour\n'), answer('Traduit.'));
  await world.request('comment.send', { id });
  expect(await world.settled(id)).toMatchObject({ status: 'Review', turns: 2 });
  expect(await world.act('merge', id)).toMatchObject({ status: 'Done' });
  const landed = ['hello.txt', 'bonjour.txt', 'by-hand.txt'].map((path) => world.git('show', `main:${path}`));
  expect(landed).toEqual(['hello', 'bonjour', 'not committed']);
  expect(world.git('rev-list', '--count', 'main')).toBe('3');

  expect(await world.act('answer', sessions.asking.session.id, { answers: ['8080'] })).toMatchObject({ turns: 2 });
  expect(world.script.requests().at(-1).text).toContain('8080');

  const recovered = await world.request('session.recover', { id: sessions.canceled.session.id });
  expect(world.read('cache.txt', (await world.settled(recovered.id)).worktree)).toBe('lru\n');
});
