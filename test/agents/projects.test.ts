// Agents in real projects: a monorepo's subfolder, the session's server, and git with filters.
import { execFileSync } from 'node:child_process';
import { rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { answer, shell } from '../support/script.ts';
import { tools } from '../support/tools.ts';
import { createWorld, until, writeFiles } from '../support/world.ts';
import { INSTRUCTIONS, nodeAgent } from './harness.ts';
import { lastRequest, toolsOf, worldOf } from './support.ts';

const SETTINGS = {
  claude: { '.claude/settings.json': '{"hooks":{}}' },
  codex: { '.codex/config.toml': 'notify = ["true"]\n' },
  gemini: { '.gemini/settings.json': '{"hooks":{"BeforeAgent":[]}}' },
};

test.each(Object.keys(SETTINGS))(
  "%s gets a subfolder's instructions and the root's, trusted or not",
  async (backend) => {
    const name = INSTRUCTIONS[backend];
    const files = {
      [name]: 'Root rule.\n',
      [`packages/web/${name}`]: 'Web rule.\n',
      [`packages/api/${name}`]: 'Api rule.\n',
    };
    const world = await worldOf(backend, { files: { ...files, ...SETTINGS[backend] } });
    for (const trusted of [false, true]) {
      await world.set('trust_repository', trusted);
      await world.run('work', { project: join(world.repo, 'packages/web') });
      const { history } = lastRequest(world);
      expect(history.match(/\w+ rule\.$/gm).toSorted()).toEqual(['Root rule.', 'Web rule.']);
      expect(history).toContain('the folder `packages/web`');
    }
  },
);

const SERVER = `node -e "require('http').createServer((q, r) => r.end('served by ' + process.argv[1])).listen(process.argv[2], '127.0.0.1')"`;
const fetching = (port) => `curl -s --retry 100 --retry-connrefused --retry-delay 1 http://127.0.0.1:${port}/`;

test.each(['claude', 'codex'])(
  "in %s's sandbox, commands reach the session's app, and git's filters and submodules work",
  async (backend) => {
    const world = await worldOf(backend);
    for (const name of ['git-lfs', 'git-crypt']) symlinkSync(join(tools.bin, name), join(world.bin, name));
    // Codex runs commands in a login shell.
    writeFiles(world.home, { '.bash_profile': `export PATH=${world.env.PATH}\n` });
    world.git('lfs', 'install', '--local');
    execFileSync('git-crypt', ['init'], { cwd: world.repo, env: world.env, stdio: 'pipe' });
    world.commit({
      '.gitattributes': '*.bin filter=lfs diff=lfs -text\n*.secret filter=git-crypt diff=git-crypt\n',
      'art.bin': 'old art\n',
      'keys.secret': 'the old key, of some length\n',
    });
    const library = world.initRepo(join(world.dir, 'library'), { 'lib.txt': 'from the submodule\n' });
    world.git('config', '--global', 'protocol.file.allow', 'always');
    world.git('submodule', 'add', library, 'vendor');
    world.git('commit', '-m', 'Add a submodule');
    await world.set('run_command', `${SERVER} app $AGENTTY_PORT`);
    const { id, port, branch } = await world.run('begin');
    await world.request('session.run', { id });
    await until(() => fetch(`http://127.0.0.1:${port}/`).catch(() => false));
    world.script.turn(
      'work',
      shell('curl -s http://localhost:$AGENTTY_PORT/'),
      shell(`own=$((AGENTTY_PORT + 1)); ${SERVER} test $own & ${fetching('$own')}; kill $!`),
      shell('echo new art > art.bin; echo the new key, of some length > keys.secret; git status --short && git diff'),
      shell('cat vendor/lib.txt && git -C vendor status --short && git -C vendor log --format=%s'),
      answer('Done.'),
    );
    await world.reply(id, 'work');
    expect((await toolsOf(world, id)).map(({ tool }) => tool.output)).toEqual([
      'served by app',
      'served by test',
      expect.stringMatching(/^ M art\.bin\n M keys\.secret[^]*\+oid sha256[^]*-the old key.*\n\+the new key/),
      'from the submodule\nStart',
    ]);
    expect(world.git('cat-file', '--filters', `${branch}:art.bin`)).toBe('new art');
  },
);

test('an agent under ~/ runs; once it is gone that is an error, and no other agent gets the prompt', async () => {
  const world = await createWorld({ config: { agents: { mine: { command: '~/bin/agent' } } } });
  writeFiles(world.home, { 'bin/agent': `#!/bin/sh\nexec node ${nodeAgent('test/support/fake-agent.mjs').args[0]}\n` });
  await world.set('smart_model', 'mine/x');
  const { id, model } = await world.run('!answer mine');
  expect([model, await world.said(id, 'answer')]).toEqual(['mine/x', 'mine']);
  rmSync(join(world.home, 'bin/agent'));
  await expect(world.run('again')).rejects.toThrow('~/bin/agent was not found, so mine cannot run');
  await expect(world.act('reply', id, { prompt: 'again' })).rejects.toThrow('~/bin/agent was not found');
  expect(world.script.requests()).toEqual([]);
});
