import { join } from 'node:path';
import { writeFiles } from '../../support/world.ts';

export const tool = (name, input) => ({ tool: { name, input } });
export const hook = (command, matcher) => [{ matcher, hooks: [{ type: 'command', command }] }];

export const start = (world, prompt, params) =>
  world.request('session.create', { project: world.repo, prompt, ...params });
export const lastRequest = (world) => world.script.requests().at(-1);
export const toolsOf = async (world, id) => (await world.transcript(id)).filter(({ kind }) => kind === 'tool');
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

/** An MCP server with the tool `greet`. On starting, it makes the file `started/<name>` in the world's folder. */
export function mcpServer(world, name) {
  writeFiles(world.dir, { 'server.cjs': SERVER, 'started/.keep': '' });
  return { command: 'node', args: [join(world.dir, 'server.cjs'), name, join(world.dir, 'started', name)] };
}
