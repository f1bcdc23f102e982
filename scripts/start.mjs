// Builds the plugin and opens Neovim with it. With --demo, or with no agent CLI, it does so in a scratch repository
// with a scripted agent. Other arguments go to Neovim.
import { mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { build, checkout, findOnPath, mustRun, run, withoutNpm } from './tools/common.mjs';
import { ensureAnyNeovim } from './tools/neovim.mjs';
import { AGENT_CLIS } from './tools/packages.mjs';

const args = process.argv.slice(2);
const env = withoutNpm(process.env);
const neovim = ensureAnyNeovim();
build();

const known = [...Object.keys(AGENT_CLIS), 'opencode', 'qwen', 'copilot', 'claude-agent-acp'];
const installed = known.filter((command) => findOnPath(command, env));
const hasAgent = installed.length > 0;
if (!hasAgent) console.log('No agent CLI is on PATH, so this is the demo.');
process.exitCode = hasAgent && !args.includes('--demo') ? open(process.env.INIT_CWD ?? process.cwd(), env) : demo();

function open(cwd, environment, { flags = [], demo: scripted } = {}) {
  const start = JSON.stringify({ plugin: checkout, script: join(checkout, 'scripts', 'start.lua'), demo: scripted });
  // After the user's configuration, as a plugin manager may reset 'runtimepath'.
  const load = ['-c', 'lua dofile(vim.json.decode(vim.env.AGENTTY_START).script)'];
  const own = args.filter((arg) => arg !== '--demo');
  return run(neovim, [...flags, ...load, ...own], { cwd, env: { ...environment, AGENTTY_START: start } });
}

function demo() {
  const scratch = realpathSync(mkdtempSync(join(tmpdir(), 'agentty-demo-')));
  const cwd = join(scratch, 'demo');
  const outsideGit = Object.entries(env).filter(([name]) => !name.startsWith('GIT_'));
  const scratchEnv = {
    ...Object.fromEntries(outsideGit),
    AGENTTY_ROOT: join(scratch, 'data'),
    GIT_CONFIG_GLOBAL: join(scratch, 'gitconfig'),
  };
  writeFileSync(scratchEnv.GIT_CONFIG_GLOBAL, '[user]\n\tname = Demo\n\temail = demo@example.com\n');
  mkdirSync(cwd);
  const files = {
    'README.md': '# Demo\n\nA scratch repository, removed when Neovim exits.\n',
    'STYLE.md': '# Style\n\nA greeting ends with an exclamation mark.\n',
    'CHANGES.md': '# Changes\n\nNone yet.\n',
  };
  for (const [name, content] of Object.entries(files)) writeFileSync(join(cwd, name), content);
  const git = (...words) => mustRun('git', words, { cwd, env: scratchEnv });
  git('init', '--quiet', '--initial-branch=main');
  git('add', '.');
  git('commit', '--quiet', '--message=Start');

  // The real CLIs are put out of reach, so that not even their model lists are asked for.
  const absent = installed.map((name) => [name, { command: join(scratch, `no-${name}-in-the-demo`) }]);
  const scripted = { command: process.execPath, args: [join(checkout, 'scripts', 'demo-agent.mjs')] };
  const config = { agents: { ...Object.fromEntries(absent), demo: scripted }, version_check: false };
  const status = open(cwd, scratchEnv, { flags: ['--clean'], demo: config });

  run(process.execPath, [join(checkout, 'dist', 'cli.cjs'), 'host', 'stop'], { env: scratchEnv, stdio: 'ignore' });
  rmSync(scratch, { recursive: true, force: true });
  return status;
}
