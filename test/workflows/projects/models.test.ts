import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { createWorld, writeFiles } from '../../support/world.ts';

const FAKE = join(import.meta.dirname, '..', '..', 'support', 'fake-agent.mjs');

test('an agent that was asked for and is missing is named, and no prompt goes to another', async () => {
  const world = await createWorld({ config: { agents: { mine: { command: '~/bin/agent' } } } });
  const create = (params) => world.request('session.create', { project: world.repo, prompt: 'hi', ...params });
  const missing = /~\/bin\/agent was not found, so mine cannot run mine\/one\. .*agents\.mine\.command/;
  await world.set('smart_model', 'mine/one');
  await expect(create()).rejects.toThrow(missing);
  const { id, model } = await create({ draft: true });
  expect(model).toBe('mine/one');
  await expect(world.request('session.start', { id })).rejects.toThrow(missing);

  writeFiles(world.home, { 'bin/agent': `#!/bin/sh\nexec node ${FAKE}\n` });
  await world.set('fast_model', 'codex/gpt-6-luna');
  await world.set('review_model', 'gemini/flash');
  await world.act('start', id);
  expect(await world.act('reply', id, { prompt: '!write a.txt a' })).toMatchObject({ status: 'Review' });
  expect(await world.said(id, 'notice')).toMatch(/No commit message[^]*codex was not found/);
  expect((await world.act('review', id)).review.text).toContain('gemini was not found');

  rmSync(join(world.home, 'bin/agent'));
  await expect(world.request('session.reply', { id, prompt: 'more' })).rejects.toThrow(missing);
  expect((await world.get(id)).model).toBe('mine/one');
  expect(world.model.requests).toEqual([]);
});
