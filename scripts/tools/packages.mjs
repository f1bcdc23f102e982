// Tools that come from npm.
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { linkTool, mustRun, run, toolFolder, writeLauncher } from './common.mjs';

const QUIET = ['--no-audit', '--no-fund'];

/** Test tools only: at about 800 MB they are nothing for a user of the plugin to download. */
export const AGENT_CLIS = {
  claude: ['@anthropic-ai/claude-code', '2.1.353'],
  codex: ['@openai/codex', '0.177.3'],
  gemini: ['@google/gemini-cli', '0.72.0'],
};

/** Qwen Code does not run on Node 20. */
const NODE_22 = `node-${process.platform === 'darwin' && process.arch === 'arm64' ? 'bin-' : ''}${process.platform}-${process.arch}`;
const ACP_PACKAGES = { 'opencode-ai': '1.19.5', '@qwen-code/qwen-code': '0.24.4', [NODE_22]: '22.24.0' };

export function ensureDevDependencies() {
  if (run('npm', ['ls', '--include=dev'], { stdio: 'ignore' }) === 0) return;
  console.log('Installing dependencies');
  // SQLite is left to the build, which knows whether it has to be compiled.
  mustRun('npm', ['install', '--include=dev', '--no-save', '--ignore-scripts', ...QUIET]);
}

/** Installs `packages`, a map of names to versions, unless they are there. Returns their node_modules. */
function ensurePackages(name, packages, { what, scriptsOf }) {
  const folder = toolFolder(name);
  const modules = join(folder, 'node_modules');
  const installed = ([each, version]) => {
    const manifest = join(modules, each, 'package.json');
    return existsSync(manifest) && JSON.parse(readFileSync(manifest, 'utf8')).version === version;
  };
  if (Object.entries(packages).every(installed)) return modules;

  console.log(`Installing ${what}`);
  const manifest = { private: true, dependencies: packages, allowScripts: { [scriptsOf]: true } };
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, 'package.json'), JSON.stringify(manifest));
  mustRun('npm', ['install', '--prefix', folder, ...QUIET], { cwd: folder });
  return modules;
}

export function ensureAgentClis() {
  const modules = ensurePackages('agents', Object.fromEntries(Object.values(AGENT_CLIS)), {
    what: 'the agent CLIs that the tests drive (about 800 MB)',
    scriptsOf: AGENT_CLIS.claude[0],
  });
  for (const command of Object.keys(AGENT_CLIS)) {
    if (!existsSync(toolFolder('bin', command))) linkTool(command, join(modules, '.bin', command));
  }
}

export function ensureAcpAgents() {
  const modules = ensurePackages('acp', ACP_PACKAGES, { what: 'OpenCode and Qwen Code', scriptsOf: 'opencode-ai' });
  // On starting, it would fetch a package for plugins.
  writeLauncher(toolFolder('bin', 'opencode'), { npm_config_offline: 'true' }, [join(modules, '.bin', 'opencode')]);
  const qwen = [join(modules, NODE_22, 'bin', 'node'), join(modules, '.bin', 'qwen')];
  writeLauncher(toolFolder('bin', 'qwen'), {}, qwen);
}
