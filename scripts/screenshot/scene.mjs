// A few sessions at different stages, and an editor that shows them.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { launchEditor } from '../../test/support/neovim.ts';
import { buildPlugin, copyPlugin } from '../../test/support/plugin-copy.ts';
import { createSandbox, until } from '../../test/support/sandbox.ts';
import { answer, gate, shell, write } from '../../test/support/script.ts';
import { tools } from '../../test/support/tools.ts';

const FILES = {
  'src/checkout.ts': 'export function checkout() {}\n',
  Makefile: 'test:\n\t@true\n',
};
const code = (lines) => '// …\n'.repeat(lines);
const LIMITER = `I added a token bucket in src/limit.ts:12, and \`checkout()\` now starts with:

\`\`\`ts
if (!bucket.take(key)) throw new HttpError(429, 'Too many requests');
\`\`\``;

async function populate(world) {
  const run = (title, steps, params) => {
    world.script.turn(title, ...steps);
    world.script.on('commit', title, answer(title));
    return world.request('session.create', { project: world.repo, prompt: title, ...params });
  };
  const finish = async (...args) => world.settled((await run(...args)).id);
  await world.set('check_command', 'make test');

  const landed = await finish('Drop the legacy importer', [write('NOTES.md', code(2)), answer('Done.')]);
  await world.act('merge', landed.id);
  const rounding = await finish('Fix rounding in invoice totals', [write('src/invoice.ts', code(61)), answer('Done.')]);
  await world.act('check', rounding.id);

  const testing = gate();
  const redis = [write('src/redis.ts', code(140)), shell('make test'), testing];
  await run('Move sessions to Redis', redis, { model: 'claude/sonnet' });
  await testing.reached;

  const questions = [
    { text: 'Limit by account or by address?', options: ['By account', 'By address'] },
    { text: 'How many requests a minute?', options: [] },
  ];
  const limiting = [shell('cat src/checkout.ts'), write('src/limit.ts', code(24)), answer(LIMITER, { questions })];
  return finish('Add rate limiting to checkout', limiting);
}

export async function playScene() {
  const plugin = mkdtempSync(join(tmpdir(), 'agentty-plugin-'));
  const world = await createSandbox({ plugin: buildPlugin(copyPlugin(plugin)), files: FILES });
  let editor;
  try {
    const { id } = await populate(world);
    const init = `vim.o.termguicolors, vim.o.laststatus, vim.o.ruler, vim.o.showcmd = true, 0, false, false
      vim.o.statusline, vim.opt.fillchars = '%#WinSeparator#%=', { stl = '─', stlnc = '─' }`;
    editor = await launchEditor(world, tools.neovims.at(-1), { init, columns: 96, rows: 35 });
    await editor.command('Agentty');
    await editor.sees('Working (1)');
    await editor.command(`belowright Agentty open ${id}`);
    await editor.sees('Question 1 of 2');
    await editor.lua(`vim.api.nvim_win_set_height(vim.fn.win_getid(1), 12) vim.cmd.echo("''")`);
    await editor.loses(':belowright');
    await until(
      () => editor.groupsAt('429').length > 0,
      () => `highlighted code on this screen:\n${editor.screen()}`,
    );
    return { ...editor.grid };
  } finally {
    await editor?.kill();
    await world.close();
    rmSync(plugin, { recursive: true, force: true });
  }
}
