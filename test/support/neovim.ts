// A real Neovim with a UI, inside a sandbox: type keys, read the screen. Free of vitest, for scripts too.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { attach } from 'neovim';
import { until } from './sandbox.ts';
import { createScreen } from './screen.ts';

const logger = { level: 'error', debug() {}, info() {}, warn() {}, error() {} };
const matches = (text, wanted) => (typeof wanted === 'string' ? text.includes(wanted) : wanted.test(text));

/**
 * `neovim` is one of `tools.neovims`. `init` is Lua for the user's init.lua, `options` becomes `vim.g.agentty`,
 * and `plugins` are more folders for 'runtimepath'.
 */
export async function launchEditor(world, neovim, settings = {}) {
  const { init = '', options, plugins = [], env = {}, args = [], cwd = world.repo } = settings;
  const { plugin = world.plugin, columns = 80, rows = 24 } = settings;
  const initFile = join(mkdtempSync(join(world.dir, 'editor-')), 'init.lua');
  const json = (value) => `vim.json.decode([==[${JSON.stringify(value)}]==])`;
  const lines = [
    `vim.opt.runtimepath:prepend(${json([plugin, ...plugins])})`,
    `vim.opt.shortmess:append('I')`,
    `vim.g.agentty = ${json({ version_check: false, ...world.config, ...options })}`,
    init,
  ];
  writeFileSync(initFile, lines.join('\n'));
  const proc = spawn(neovim.path, ['--embed', '-n', '-i', 'NONE', '-u', initFile, ...args], {
    cwd,
    env: { ...world.env, ...env },
    stdio: ['pipe', 'pipe', 'ignore'],
  });
  proc.stdin.on('error', () => {});
  const exited = once(proc, 'exit');
  const nvim = attach({ proc, options: { logger } });
  const grid = createScreen();
  nvim.on('notification', (method, events) => method === 'redraw' && grid.apply(events));
  await nvim.request('nvim_ui_attach', [columns, rows, { ext_linegrid: true, ext_hlstate: true, rgb: true }]);

  const editor = {
    ...{ nvim, grid, pid: proc.pid, exited },
    /** Keys in <> notation. They are queued, as a user's are. */
    async type(keys) {
      for (let rest = Buffer.from(keys); rest.length > 0;) {
        rest = rest.subarray(await nvim.request('nvim_input', [rest.toString()]));
      }
    },
    /** Types an Ex command from Normal mode. `<` is an ordinary character here. */
    command: (line) => editor.type(`:${line.replaceAll('<', '<lt>')}<CR>`),
    /** Runs Lua; `...` holds the arguments. */
    lua: (code, ...values) => nvim.request('nvim_exec_lua', [code, values]),
    screen: () => grid.lines().join('\n'),
    /** Waits until the screen shows all of these strings or patterns, and resolves to it. */
    sees: (...wanted) =>
      until(
        () => wanted.every((each) => matches(editor.screen(), each)) && editor.screen(),
        () => `${wanted.join(' and ')} on this screen:\n${editor.screen()}`,
      ),
    /** Waits until the screen no longer shows it. */
    loses: (unwanted) =>
      until(
        () => !matches(editor.screen(), unwanted),
        () => `${unwanted} to leave this screen:\n${editor.screen()}`,
      ),
    /** Waits until a Lua expression is true. */
    until: (expression) =>
      until(
        async () => !(await editor.mode()).blocking && editor.lua(`return (${expression}) and true or false`),
        () => `${expression} with this screen:\n${editor.screen()}`,
      ),
    /** The highlight groups, with links followed, at the start of `text` on the screen. */
    groupsAt(text) {
      const row = grid.lines().findIndex((line) => line.includes(text));
      const cells = grid.cells[row] ?? [];
      const rest = (column) => cells.slice(column).map(([character]) => character);
      const cell = cells.find((_, column) => rest(column).join('').startsWith(text));
      return cell ? grid.highlights[cell[1]].groups : [];
    },
    lines: () => editor.lua('return vim.api.nvim_buf_get_lines(0, 0, -1, true)'),
    line: () => editor.lua('return vim.api.nvim_get_current_line()'),
    name: () => editor.lua('return vim.api.nvim_buf_get_name(0)'),
    /** `{mode, blocking}`; blocking is true at a hit-enter prompt. */
    mode: () => nvim.request('nvim_get_mode', []),
    /** Quits as a user would. */
    async quit() {
      await editor.type('<C-\\><C-n>:qall<CR>');
      await exited;
    },
    async kill() {
      proc.kill('SIGKILL');
      await exited;
    },
  };
  await editor.until('vim.v.vim_did_enter == 1');
  return editor;
}
