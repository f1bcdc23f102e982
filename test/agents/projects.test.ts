// Agents in real projects: a monorepo's subfolder, the session's server, and git with filters.
import { execFileSync } from 'node:child_process';
import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { answer, shell } from '../support/script.ts';
import { tools } from '../support/tools.ts';
import { until, writeFiles } from '../support/world.ts';
import { INSTRUCTIONS } from './harness.ts';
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
  "in %s's sandbox, commands reach the session's app, and git's filters work",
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
    await world.set('run_command', `${SERVER} app $AGENTTY_PORT`);
    const { id, port, branch } = await world.run('begin');
    await world.request('session.run', { id });
    await until(() => fetch(`http://127.0.0.1:${port}/`).catch(() => false));
    world.script.turn(
      'work',
      shell('curl -s http://localhost:$AGENTTY_PORT/'),
      shell(`own=$((AGENTTY_PORT + 1)); ${SERVER} test $own & ${fetching('$own')}; kill $!`),
      shell('echo new art > art.bin; echo the new key, of some length > keys.secret; git status --short && git diff'),
      answer('Done.'),
    );
    await world.reply(id, 'work');
    expect((await toolsOf(world, id)).map(({ tool }) => tool.output)).toEqual([
      'served by app',
      'served by test',
      expect.stringMatching(/^ M art\.bin\n M keys\.secret[^]*\+oid sha256[^]*-the old key.*\n\+the new key/),
    ]);
    expect(world.git('cat-file', '--filters', `${branch}:art.bin`)).toBe('new art');
  },
);
