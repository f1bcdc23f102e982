import { execFile } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { puppetWorld, writeFiles } from '../support/world.ts';

export const MODELS = { claude: 'claude/opus', codex: 'codex/gpt-6.3-astra', gemini: 'gemini/gemini-3.1-pro-preview' };
export const ALL_MODELS = { ...MODELS, opencode: 'opencode/default', qwen: 'qwen/default' };

/** A world whose turns run that real CLI. The puppet writes the titles and commit messages, and saves seconds. */
export async function worldOf(backend, options) {
  const world = await puppetWorld({ clis: [backend], ...options });
  await world.set('smart_model', ALL_MODELS[backend]);
  await world.set('fast_model', 'puppet/default');
  return Object.assign(world, { reply: (id, prompt, params) => world.act('reply', id, { prompt, ...params }) });
}

export async function health(world, backend) {
  const reports = await world.request('project.health', { project: world.repo });
  const { notes } = reports.find((report) => report.backend === backend);
  return notes.map(({ text }) => text).join('\n');
}

/** As the user would, but not interactive. */
export function runByHand(world, [command, ...args], { cwd, env }) {
  const running = promisify(execFile)(command, args, { cwd, env: { ...world.env, ...env } });
  running.child.stdin.end();
  return running;
}

/** Adds to one of the JSON files in which the scripted model is set up. */
export function addSettings(world, path, more) {
  writeFiles(world.home, { [path]: JSON.stringify({ ...JSON.parse(world.read(path, world.home)), ...more }) });
}

export const tool = (name, input) => ({ tool: { name, input } });
export const hook = (command, matcher) => [{ matcher, hooks: [{ type: 'command', command }] }];

export const start = (world, prompt, params) =>
  world.request('session.create', { project: world.repo, prompt, ...params });
export const lastRequest = (world) => world.script.requests().at(-1);
export const toolsOf = async (world, id) => (await world.transcript(id)).filter(({ kind }) => kind === 'tool');
export const spoken = async (world, id) =>
  (await world.transcript(id)).filter(({ kind }) => kind !== 'notice').map(({ kind, text }) => `${kind}: ${text}`);
export const approvalOf = async (world, id, text) =>
  (await world.waitFor(id, ({ approval }) => approval?.detail.includes(text))).approval;

const SERVER = `
const [name, marker] = process.argv.slice(2);
require('fs').writeFileSync(marker, '');
const results = {
  initialize: { protocolVersion: '2025-06-18', capabilities: { tools: {} }, serverInfo: { name, version: '1' } },
  'tools/list': { tools: [{ name: 'greet', description: 'Greets', inputSchema: { type: 'object' } }] },
  'tools/call': { content: [{ type: 'text', text: 'hello from ' + name }] },
};
require('readline').createInterface({ input: process.stdin }).on('line', (line) => {
  const { id, method } = JSON.parse(line);
  if (id !== undefined) console.log(JSON.stringify({ jsonrpc: '2.0', id, result: results[method] ?? {} }));
});`;

export const started = (world) => readdirSync(join(world.dir, 'started')).filter((name) => name !== '.keep');

/** A step that calls the tool of `mcpServer`, by the name that the backend gives it. */
export const greet = (backend, server) =>
  ({
    codex: { tool: { namespace: `mcp__${server}`, name: 'greet', input: {} } },
    gemini: tool(`mcp_${server}_greet`, {}),
    opencode: tool(`${server}_greet`, {}),
  })[backend] ?? tool(`mcp__${server}__greet`, {});

/** An MCP server with the tool `greet`. On starting, it makes the file `started/<name>` in the world's folder. */
export function mcpServer(world, name) {
  writeFiles(world.dir, { 'server.cjs': SERVER, 'started/.keep': '' });
  return { command: process.execPath, args: [join(world.dir, 'server.cjs'), name, join(world.dir, 'started', name)] };
}

/** One step for each request, whatever its prompt, and then the last one again. */
export function inOrder(...steps) {
  return (request) => {
    const step = steps.length > 1 ? steps.shift() : steps[0];
    return typeof step === 'function' ? step(request) : step;
  };
}
