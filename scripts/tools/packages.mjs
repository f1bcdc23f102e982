// Tools that come from npm.
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { linkTool, mustRun, run, toolFolder } from './common.mjs';

const QUIET = ['--no-audit', '--no-fund'];

/** Test tools only: at about 800 MB they are nothing for a user of the plugin to download. */
export const AGENT_CLIS = {
  claude: ['@anthropic-ai/claude-code', '2.1.353'],
  codex: ['@openai/codex', '0.177.3'],
  gemini: ['@google/gemini-cli', '0.72.0'],
};

export function ensureDevDependencies() {
  if (run('npm', ['ls', '--include=dev'], { stdio: 'ignore' }) === 0) return;
  console.log('Installing dependencies');
  // SQLite is left to the build, which knows whether it has to be compiled.
  mustRun('npm', ['install', '--include=dev', '--no-save', '--ignore-scripts', ...QUIET]);
}

export function ensureAgentClis() {
  const folder = toolFolder('agents');
  const manifestOf = (name) => join(folder, 'node_modules', name, 'package.json');
  const installed = ([command, [name, version]]) =>
    existsSync(toolFolder('bin', command)) && JSON.parse(readFileSync(manifestOf(name), 'utf8')).version === version;
  if (Object.entries(AGENT_CLIS).every(installed)) return;

  console.log('Installing the agent CLIs that the tests drive (about 800 MB)');
  const dependencies = Object.fromEntries(Object.values(AGENT_CLIS));
  const allowScripts = { [AGENT_CLIS.claude[0]]: true };
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, 'package.json'), JSON.stringify({ private: true, dependencies, allowScripts }));
  mustRun('npm', ['install', '--prefix', folder, ...QUIET], { cwd: folder });
  for (const command of Object.keys(AGENT_CLIS)) linkTool(command, join(folder, 'node_modules', '.bin', command));
}
