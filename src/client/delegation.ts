// The MCP server that an agent runs in order to delegate. It only relays: the host decides what is allowed.
import { McpServer } from '@modelcontextprotocol/sdk/server/mcp.js';
import { StdioServerTransport } from '@modelcontextprotocol/sdk/server/stdio.js';
import * as z from 'zod';
import { PERMISSION_MODES } from '../domain/session.ts';
import { pluginFolder, readBuildInfo } from './build-info.ts';
import { connect } from './connect.ts';

const { AGENTTY_ROOT: root = '', AGENTTY_DELEGATION: key } = process.env;

const relay = (method: string) => async (params: object) => {
  const host = await connect({ root, env: {}, start: false });
  try {
    const result = await host.request(method, { ...params, key });
    return { content: [{ type: 'text' as const, text: JSON.stringify(result, null, 1) }] };
  } finally {
    host.close();
  }
};

const id = z.string().describe('The id of a session that you started.');
const server = new McpServer({ name: 'agentty', version: readBuildInfo(pluginFolder())?.version ?? '0' });

server.registerTool(
  'start_session',
  {
    description:
      'Hands a task to another agent, which works at the same time in a worktree of its own. That begins at the base ' +
      'branch, without your changes or this conversation. Do not wait or poll: end your turn, and you will be ' +
      'prompted once all your sessions have stopped. The person reviews and merges each. They spend from your budget.',
    inputSchema: {
      prompt: z.string().describe('The whole task.'),
      permissions: z.enum(PERMISSION_MODES).optional().describe('By default your own, and never more.'),
      model: z.string().optional().describe('Another model of your own vendor. By default, yours.'),
    },
  },
  relay('delegate.start'),
);
server.registerTool(
  'list_sessions',
  { description: 'Lists the sessions that you started, and how each stands.', inputSchema: {} },
  relay('delegate.list'),
);
server.registerTool(
  'read_session',
  {
    description: "Gives a session's latest answer, questions or error.",
    inputSchema: { id, diff: z.boolean().optional().describe('Also give all of its changes, as a patch.') },
  },
  relay('delegate.read'),
);
server.registerTool(
  'reply_to_session',
  {
    description:
      'Sends a session its next prompt, such as the answers to its questions. You are prompted when it stops.',
    inputSchema: { id, prompt: z.string() },
  },
  relay('delegate.reply'),
);

void server.connect(new StdioServerTransport());
