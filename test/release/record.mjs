// Writes the two JSON files of this folder by running the release's own code: `node test/release/record.mjs`.
// It needs the release in git's history, and the tools that `npm test` installs. The tests need only its output.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, realpathSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { runnerImport } from 'vite';
import { pack } from './archive.mjs';
import { editorNames } from './editor-names.mjs';

const RELEASE = 'b12e158';
const checkout = join(import.meta.dirname, '..', '..');
const release = realpathSync(mkdtempSync(join(tmpdir(), 'agentty-release-')));
const load = async (path) => (await runnerImport(join(release, path), { logLevel: 'error' })).module;
const read = (path) => readFileSync(join(release, path), 'utf8');
const save = (name, value) => writeFileSync(join(import.meta.dirname, name), `${JSON.stringify(value, null, 2)}\n`);

async function work(world) {
  const { answer, ask, shell, write } = await load('test/support/script.ts');
  const settings = { check_command: 'test -f README.md', branch_prefix: 'work/', retention_days: 36_500 };
  for (const [key, value] of Object.entries(settings)) await world.set(key, value);

  const merged = await world.edit('Add a license', { LICENSE: 'MIT\n' });
  await world.act('merge', merged.id);
  const canceled = await world.edit('Try a cache', { 'cache.txt': 'lru\n' });
  await world.act('cancel', canceled.id);
  world.script.turn('Pick a port', ask({ text: 'Which port?', options: ['80', '8080'] }));
  const asking = await world.run('Pick a port');

  const summary = { turn: 'Greets.', session: 'Greets in English.' };
  world.script.turn('Greet', shell('ls'), write('hello.txt', 'hello\n'), answer('Greeted.', { summary }));
  const { id, worktree } = await world.run('Greet the user');
  world.script.turn('Shout', write('hello.txt', 'HELLO\n'), answer('Shouted.'));
  await world.act('reply', id, { prompt: 'Shout it' });
  await world.act('rewind', id, { turn: 1 });
  await world.request('comment.add', { id, path: 'hello.txt', line: 1, end_line: 1, text: 'Say it in French too' });
  writeFileSync(join(worktree, 'by-hand.txt'), 'not committed\n');
  return { merged: merged.id, canceled: canceled.id, asking: asking.id, resting: id };
}

/** What the release itself says of its data. */
async function report(world, ids) {
  const sessions = {};
  for (const [name, id] of Object.entries(ids)) {
    sessions[name] = { session: await world.get(id), transcript: await world.transcript(id) };
  }
  const comments = await world.request('comment.list', { id: ids.resting });
  return { sessions, comments, settings: await world.request('settings.get', { project: world.repo }) };
}

async function hostNames() {
  const methods = {};
  for (const file of ['host', 'project', 'converse', 'inspect', 'finish']) {
    for (const name of Object.keys((await load(`src/host/methods/${file}.ts`))[file.toUpperCase()])) methods[name] = [];
  }
  for (const [, name, params] of read('docs/rpc.md').matchAll(/^\| `(\w+\.\w+)`[^|]*\|([^|]*)\|/gm)) {
    methods[name] = params.replace(' or ', ' ').match(/\w+/g) ?? [];
  }
  const { COMMANDS } = await load('src/cli/commands.ts');
  return {
    methods,
    settings: (await load('src/domain/settings.ts')).SETTING_KEYS,
    shell: Object.fromEntries(Object.entries(COMMANDS).map(([name, { options }]) => [name, options])),
    events: [...read('doc/agentty.txt').matchAll(/^ {2}\*(Agentty\w+)\*/gm)].map(([, name]) => name),
  };
}

execFileSync('tar', ['-x', '-C', release], {
  input: execFileSync('git', ['archive', RELEASE], { cwd: checkout, maxBuffer: 1e8 }),
});
for (const name of ['node_modules', '.tools']) symlinkSync(join(checkout, name), join(release, name));
execFileSync(process.execPath, [join(release, 'scripts', 'build.mjs')]);
const world = await (await load('test/support/sandbox.ts')).createSandbox({ plugin: release });
try {
  const ids = await work(world);
  const { tools } = await load('test/support/tools.ts');
  const editor = await (await load('test/support/neovim.ts')).launchEditor(world, tools.neovims[0]);
  save('names.json', { ...(await hostNames()), editor: await editorNames(editor) });
  await editor.command(`Agentty reply ${ids.resting}`);
  await editor.until(`vim.fn.mode() == 'i'`);
  await editor.type('Half a thought');
  await editor.quit();
  const reported = await report(world, ids);
  await world.stopHost();
  save('data.json', pack(world, reported));
} finally {
  await world.close();
  rmSync(release, { recursive: true, force: true });
}
