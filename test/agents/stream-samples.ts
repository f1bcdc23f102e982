// A short turn in each wire format: prose, a thought, a failed command, an edit, a subagent, todos and tokens.
const RESPONSE = '{"answer":"Done.","questions":[]}';

const usage = { input_tokens: 100, output_tokens: 20 };
const streamed = (event) => ({ type: 'stream_event', event: { type: 'x', index: 0, ...event } });
const uses = (id, name, input, parent_tool_use_id = '') => ({
  ...{ type: 'assistant', uuid: id, parent_tool_use_id },
  message: { id: 'm', model: 'opus', usage, content: [{ type: 'tool_use', id, name, input }] },
});
const returns = (tool_use_id, content, tool_use_result, is_error = false) => ({
  ...{ type: 'user', uuid: tool_use_id, tool_use_result },
  message: { content: [{ tool_use_id, content, is_error }] },
});
const hunk = { oldStart: 1, oldLines: 1, newStart: 1, newLines: 1, lines: ['-a', '+b'] };
const claude = [
  { type: 'system', subtype: 'init', mcp_servers: [{ name: 'docs', status: 'failed' }] },
  streamed({ message: { id: 'm', model: 'opus', usage } }),
  streamed({ delta: { thinking: 'Hm.' } }),
  streamed({ index: 1, delta: { text: 'I will look.' } }),
  uses('a', 'Bash', { command: 'make' }),
  returns('a', 'Exit code 3\noops', {}, true),
  uses('b', 'Agent', { description: 'Scout' }),
  uses('c', 'Edit', { file_path: 'a.txt', old_string: 'a', new_string: 'b' }, 'b'),
  returns('c', 'Edited.', { filePath: 'a.txt', structuredPatch: [hunk] }),
  returns('b', [{ text: 'Nothing.' }], { content: 'Nothing.' }),
  uses('d', 'TaskCreate', { subject: 'Test it' }),
  returns('d', 'Created.', { task: { id: '1', subject: 'Test it' } }),
  uses('e', 'Read', { file_path: 'a.txt', offset: 3 }),
  { type: 'system', subtype: 'compact_boundary', compact_metadata: { post_tokens: 50 } },
  streamed({ content_block: { name: 'StructuredOutput' }, delta: { partial_json: RESPONSE }, usage }),
  { type: 'result', subtype: 'success', usage, total_cost_usd: 0.1, modelUsage: { opus: { contextWindow: 1000 } } },
];

const notify = (method, params) => ({ method, params: { threadId: 'main', ...params } });
const command = { type: 'commandExecution', id: 'a', command: "bash -lc 'make'", commandActions: [{ type: 'x' }] };
const change = { path: 'a.txt', diff: '@@ -1 +1 @@\n-a\n+b\n', kind: { type: 'update' } };
const tokens = { inputTokens: 100, outputTokens: 20, totalTokens: 120 };
const codex = [
  notify('item/reasoning/summaryTextDelta', { itemId: 'r', delta: 'Hm.' }),
  notify('item/agentMessage/delta', { itemId: 'm', delta: 'I will look.' }),
  notify('item/started', { item: command }),
  notify('item/commandExecution/outputDelta', { itemId: 'a', delta: 'oo' }),
  notify('item/completed', { item: { ...command, status: 'failed', exitCode: 3, aggregatedOutput: 'oops' } }),
  notify('item/started', { item: { type: 'subAgentActivity', kind: 'started', agentThreadId: 'b', agentPath: 'x' } }),
  notify('item/completed', { threadId: 'b', item: { type: 'fileChange', id: 'c', changes: [change] } }),
  notify('turn/completed', { threadId: 'b', turn: { status: 'failed', error: { message: 'No' } } }),
  notify('item/completed', { item: { type: 'mcpToolCall', id: 'd', server: 'docs', tool: 'find' } }),
  notify('turn/plan/updated', { plan: [{ step: 'Test it', status: 'inProgress' }] }),
  notify('thread/tokenUsage/updated', { tokenUsage: { total: tokens, last: tokens, modelContextWindow: 1000 } }),
  notify('item/completed', { item: { type: 'agentMessage', id: 'n', text: RESPONSE } }),
  notify('turn/completed', { turn: { status: 'completed' } }),
];

const update = (sessionUpdate, fields) => ({ sessionUpdate, ...fields });
const acp = [
  update('agent_thought_chunk', { content: { text: 'Hm.' } }),
  update('agent_message_chunk', { content: { text: 'I will look.' }, _meta: { usage: tokens } }),
  update('tool_call', { toolCallId: 'a', kind: 'execute', title: 'bash', rawInput: { command: ['make'] } }),
  update('tool_call_update', { toolCallId: 'a', status: 'completed', rawOutput: { output: 'oops', exitCode: 3 } }),
  update('tool_call', { toolCallId: 'b', kind: 'other', title: 'find (docs MCP Server)' }),
  update('tool_call', {
    ...{ toolCallId: 'c', kind: 'edit', locations: [{ path: 'a.txt', line: 1 }], _meta: { parentToolCallId: 'b' } },
    content: [{ type: 'diff', path: 'a.txt', oldText: 'a', newText: 'b' }],
  }),
  update('plan', { entries: [{ content: 'Test it', status: 'in_progress' }] }),
  update('usage_update', { used: 120, size: 1000, cost: { amount: 0.1, currency: 'USD' } }),
  update('agent_message_chunk', { content: { text: RESPONSE } }),
];

export const STREAMS = { claude, codex, acp };
