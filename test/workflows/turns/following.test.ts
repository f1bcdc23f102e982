// What an editor is told while a turn runs, read straight off the socket.
import { statSync } from 'node:fs';
import { join } from 'node:path';
import { decodeMultiStream, encode } from '@msgpack/msgpack';
import { expect, onTestFinished, test } from 'vitest';
import { readHostRecord } from '../../../src/client/data-folder.ts';
import { dial } from '../../../src/client/wire.ts';
import { answer, gate, shell } from '../../support/script.ts';
import { createWorld, until } from '../../support/world.ts';

/** Keeps a transcript as an editor does: one page, and after that only pushes. */
async function follow(world, id) {
  const socket = await dial(readHostRecord(world.root).socket);
  onTestFinished(() => void socket.destroy());
  const replies = [];
  const request = (method, params) =>
    new Promise((resolve) => socket.write(encode([0, replies.push(resolve) - 1, method, [params]])));
  const mirror = { entries: [], pushes: [], draft: '', request };
  const grown = (text, push) => Buffer.from(text).subarray(0, push.from).toString() + push.text;
  const apply = (push) => {
    mirror.pushes.push(structuredClone(push));
    if (push.entry) mirror.entries[push.entry.id - 1] = push.entry;
    else if (push.id === 0) mirror.draft = grown(mirror.draft, push);
    else mirror.entries[push.id - 1].text = grown(mirror.entries[push.id - 1].text, push);
  };
  const listen = async () => {
    for await (const [type, id, params, result] of decodeMultiStream(socket)) {
      if (type === 1) replies[id](result);
      else params[1]?.[0].batch?.entries?.forEach(apply);
    }
  };
  listen().catch((error) => expect(error.code).toBe('ERR_STREAM_PREMATURE_CLOSE'));
  await request('editor.attach', { plugin: world.plugin });
  for (const entry of await request('session.transcript', { id, follow: true })) mirror.entries[entry.id - 1] ??= entry;
  return mirror;
}

test('editors that follow a turn, from its start or its middle, end with the transcript; words cost no writes', async () => {
  const world = await createWorld();
  const [begun, halfway, answering] = [gate(), gate(), gate()];
  const words = Array.from({ length: 2000 }, (_, index) => ` wörd${index}`);

  world.script.turn(
    'work',
    { ...shell('echo one'), prose: ['Café', begun, ...words, halfway, ' end.'] },
    { ...answer('It is done 😀'), prose: ['{"answer":"It is ', answering, 'done 😀"}'] },
  );
  const { id } = await world.request('session.create', { project: world.repo });
  const [first, quitter] = [await follow(world, id), await follow(world, id)];
  await quitter.request('session.unfollow', { id });
  await world.request('session.reply', { id, prompt: 'work' });
  await until(() => first.entries[1]?.text === 'Café');

  const logSize = () => statSync(join(world.root, 'agentty-nvim.sqlite-wal')).size;
  const before = logSize();
  begun.open();
  await until(() => first.entries[1].text.endsWith('wörd1999'));
  // A write adds at least one page of 4096 bytes to the log.
  expect((logSize() - before) / 4096).toBeLessThan(200);
  const second = await follow(world, id);
  expect(second.entries).toEqual(first.entries);
  expect(first.pushes.filter((push) => JSON.stringify(push).includes('wörd0 '))).toHaveLength(1);

  halfway.open();
  await until(() => first.draft === 'It is ');
  const third = await follow(world, id);
  await until(() => third.draft === 'It is ');
  answering.open();
  await world.settled(id);
  const transcript = await world.transcript(id);
  expect(transcript.map(({ text }) => text)).toEqual([
    'work',
    `Café${words.join('')} end.`,
    'Running echo one',
    'It is done 😀',
  ]);
  for (const editor of [first, second, third])
    await expect.poll(() => [editor.entries, editor.draft]).toEqual([transcript, '']);
  expect(quitter.pushes).toEqual([]);
});

test('a crash leaves nothing open or running, and a stop keeps an answer that was half written', async () => {
  const world = await createWorld();
  world.script.turn('command', shell('sleep 600'));
  world.script.turn('prose', { ...answer('Never.'), prose: ['Half a thought', gate()] });
  world.script.turn('reply', { ...answer('Never.'), prose: ['{"answer":"Half an answer', gate()] });
  const start = async (prompt) => (await world.request('session.create', { project: world.repo, prompt })).id;
  const ids = [await start('command'), await start('prose')];
  for (const id of ids) await world.waitFor(id, ({ last_entry }) => last_entry === 2);
  await world.request('session.reply', { id: ids[0], prompt: 'waiting' });
  await world.stopHost({ crash: true });
  const [command, prose] = await Promise.all(ids.map(async (id) => (await world.transcript(id))[1]));
  expect([command.tool.state, prose.text, prose.open]).toEqual(['failed', 'Half a thought', undefined]);
  expect(await world.request('session.take_returned', { id: ids[0] })).toEqual([{ prompt: 'waiting', images: [] }]);

  const editor = await follow(world, ids[1]);
  await world.request('session.reply', { id: ids[1], prompt: 'reply' });
  await until(() => editor.draft === 'Half an answer');
  await world.act('stop', ids[1]);
  expect(await world.said(ids[1], 'message')).toBe('Half a thought\nHalf an answer');
});
