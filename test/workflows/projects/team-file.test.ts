import { existsSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { SETTING_KEYS, SETTINGS } from '../../../src/domain/settings.ts';
import { parseTeamSettings, sortByTrust, teamFileSchema } from '../../../src/domain/team-settings.ts';
import { puppetWorld, writeFiles } from '../../support/world.ts';

const FILE = '.agentty.json';

async function withProject(files) {
  const world = await puppetWorld({ files });
  const call = (method, params) => world.request(method, { project: world.repo, ...params });
  const accept = ({ source, settings }) => call('project.accept', { source, settings });
  return { world, call, accept };
}

test('its commands run only once trusted, need trust again when changed, and never come from a worktree', async () => {
  const { world, call, accept } = await withProject({ '.gitignore': '*.ran\n' });
  const share = (name) =>
    world.commit({ [FILE]: JSON.stringify({ setup_command: `touch ${name}.ran`, reasoning: 'low' }) });
  const ran = ({ worktree }, name) => existsSync(join(worktree, `${name}.ran`));
  share('first');
  const session = await world.run('talk');
  expect([ran(session, 'first'), session.reasoning]).toEqual([false, 'low']);
  expect(await world.said(session.id, 'notice')).toMatch(/:Agentty setup[^]*setup_command = touch first.ran/);

  const offer = await call('project.offer');
  await accept(offer);
  writeFiles(session.worktree, { [FILE]: '{"setup_command": "touch agent.ran"}' });
  await world.act('reply', session.id, { prompt: 'more' });
  expect([ran(session, 'first'), ran(session, 'agent')]).toEqual([true, false]);
  expect((await call('settings.get', { project: session.worktree })).setup_command).toBe('touch first.ran');

  share('second');
  expect(ran(await world.run('talk'), 'second')).toBe(false);
  await expect(accept(offer)).rejects.toThrow('has changed meanwhile');
  await world.set('setup_command', 'touch own.ran');
  await world.set('reasoning', 'max');
  const own = await world.run('talk');
  expect([ran(own, 'own'), own.reasoning]).toEqual([true, 'max']);
});

test('it reads the same however it was saved, and its faults are named', async () => {
  const { world, call } = await withProject();
  const text = '{\n  // Ours\n  "check_command": "echo ü // x", /* too */\n  "check_repairs": 1,\n}\n';
  const utf16 = Buffer.from(`\uFEFF${text}`, 'utf16le');
  const offerOf = (content) => (writeFiles(world.repo, { [FILE]: content }), call('project.offer'));
  for (const content of [text, `\uFEFF${text}`, text.replaceAll('\n', '\r\n'), utf16, Buffer.from(utf16).swap16()]) {
    expect(await offerOf(content)).toMatchObject({ settings: { check_command: 'echo ü // x' }, problems: [] });
    expect((await call('settings.get')).check_repairs).toBe(1);
  }
  const problemOf = async (content) => (await offerOf(content)).problems.join();
  expect(await problemOf('{"setupCommand": "x"}')).toContain(
    'no setting "setupCommand". Did you mean "setup_command"?',
  );
  expect(await problemOf('{"parallel_checks": "many"}')).toContain('parallel_checks cannot be "many"');
  expect(await problemOf('{\n"a": 1\n"b": 2}')).toMatch(/not valid JSON.*line 3/);
  expect(await problemOf(Buffer.from('{"co_author": "é"}', 'latin1'))).toContain('Save it as UTF-8');
});

test('no content makes the reader throw, lets a bad value in, or sets a command without trust', () => {
  const key = fc.oneof(fc.constantFrom(...SETTING_KEYS, '__proto__', '$trusted'), fc.string());
  const object = fc.array(fc.tuple(key, fc.jsonValue())).map((entries) => JSON.stringify(Object.fromEntries(entries)));
  const cut = fc
    .tuple(object, fc.nat(60), fc.string())
    .map(([text, at, odd]) => text.slice(0, at) + odd + text.slice(at));
  const property = fc.property(fc.oneof(object, cut, fc.json()), (text) => {
    const file = parseTeamSettings(text);
    for (const [name, value] of Object.entries(file.values)) expect(SETTINGS[name].schema.parse(value)).toEqual(value);
    expect(Object.keys(sortByTrust(file, {}).applied).filter((name) => /_command$|_model$|_host$/.test(name))).toEqual(
      [],
    );
  });
  fc.assert(property, { seed: 15, numRuns: 1000 });
});

test('the JSON Schema has every setting as it is now', async () => {
  // `npm test -- team-file --update` writes it again.
  await expect(`${JSON.stringify(teamFileSchema(), null, 2)}\n`).toMatchFileSnapshot(
    '../../../schema/agentty.schema.json',
  );
});

test('first use offers commands from the files, and runs nothing until they are accepted', async () => {
  const scripts = { test: 'vitest', dev: 'vite' };
  const { world, call, accept } = await withProject({
    '.gitignore': '.env\n',
    'package.json': JSON.stringify({ scripts }),
    'pnpm-lock.yaml': '',
  });
  writeFiles(world.repo, { '.env': 'A=1\n' });
  writeFiles(world.bin, { pnpm: `#!/bin/sh\necho "$@" >> '${world.dir}/ran'\n` });
  const { id, worktree, turns } = await world.run('talk');
  await expect.poll(() => world.said(id, 'notice')).toContain('setup_command = pnpm install --frozen-lockfile');
  expect([turns, existsSync(join(world.dir, 'ran'))]).toEqual([1, false]);
  await accept(await call('project.offer'));
  await world.act('reply', id, { prompt: 'more' });
  expect([world.read('ran', world.dir), world.read('.env', worktree)]).toEqual([
    'install --frozen-lockfile\n',
    'A=1\n',
  ]);

  const guesses = [
    [
      { 'pyproject.toml': '[project]\ndependencies = ["pytest"]\n', 'uv.lock': '' },
      'uv sync --locked',
      'uv run python -m pytest',
    ],
    [{ 'Cargo.toml': '' }, 'cargo fetch', 'cargo test'],
    [{ 'go.mod': '', Makefile: 'install:\n\ttrue\ntest:\n\ttrue\n' }, 'go mod download', 'make test'],
  ];
  for (const [index, [files, setup_command, check_command]] of guesses.entries()) {
    const project = world.initRepo(join(world.dir, `project-${index}`), files);
    expect((await call('project.offer', { project })).settings).toEqual({ setup_command, check_command });
  }
});
