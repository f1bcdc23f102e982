// Stands in for the Anthropic Messages API so that the real Claude Code CLI runs offline.
import { randomUUID } from 'node:crypto';

const BASE = '/anthropic';
const USAGE = { input_tokens: 100, output_tokens: 20 };
const OUTPUT_TOOL = 'StructuredOutput';
// Context that the CLI itself sends in the user role.
const INJECTED =
  /^(<system-reminder>|\[(Image: source:|Request interrupted|structured-output-enforce|Your previous response))/;
const TRAILING_REMINDER = /\n*<system-reminder>[\s\S]*<\/system-reminder>\s*$/;
const ERROR_TYPES = {
  400: 'invalid_request_error',
  401: 'authentication_error',
  403: 'permission_error',
  404: 'not_found_error',
  413: 'request_too_large',
  429: 'rate_limit_error',
  529: 'overloaded_error',
};

// The CLI asks again by itself after plain or blank text and after a 400 or 404. Those repeats
// are side requests that get the same answer, so that one step ends the turn.
const endings = new Map();

export function setup({ url }) {
  return {
    ANTHROPIC_BASE_URL: new URL(BASE, url).href,
    ANTHROPIC_API_KEY: 'dummy',
    CLAUDE_CODE_DISABLE_NONESSENTIAL_TRAFFIC: '1',
    DISABLE_AUTOUPDATER: '1',
    DISABLE_TELEMETRY: '1',
    // Without these a scripted error is retried for three minutes or moves the turn to another model.
    CLAUDE_CODE_MAX_RETRIES: '0',
    CLAUDE_CODE_NO_MODEL_FALLBACK: '1',
  };
}

export function matches(req) {
  return req.url.startsWith(`${BASE}/`);
}

export function parse(req, body) {
  if (route(req) !== 'POST /v1/messages') return null;
  const raw = JSON.parse(body.toString());
  if (endings.has(turnKey(raw))) return null;
  const newest = raw.messages.findLastIndex((message) => userTexts(message).length > 0);
  const [message = { content: [] }, ...later] = raw.messages.slice(newest);
  const results = later.flatMap(blocks).filter((block) => block.type === 'tool_result');
  return {
    model: raw.model,
    prompt: newestPrompt(message),
    history: [{ content: raw.system }, ...raw.messages].flatMap(texts).join('\n'),
    images: [message, ...results].flatMap(blocks).filter((block) => block.type === 'image').length,
    toolResults: results.map((result) => texts(result).join('\n').replace(TRAILING_REMINDER, '')),
    effort: raw.output_config?.effort,
    structured: (raw.tools ?? []).some((tool) => tool.name === OUTPUT_TOOL),
    raw,
  };
}

export function aside(req, res, body) {
  if (route(req) === 'POST /v1/messages/count_tokens') return sendJson(res, 200, { input_tokens: USAGE.input_tokens });
  if (route(req) !== 'POST /v1/messages')
    return sendError(res, { status: 404, message: `Not scripted: ${route(req)}` });
  const raw = JSON.parse(body.toString());
  reply(res, { raw }, endings.get(turnKey(raw)));
}

/**
 * Beyond the steps that all vendors take: `tool: {name, input}` calls any tool; `prose` is text before the action, or a
 * list of its pieces, of which a function is waited for; `usage` replaces the token counts; `headers` are added.
 */
export function reply(res, request, step) {
  for (const [name, value] of Object.entries(step.headers ?? {})) res.setHeader(name, value);
  if (step.httpError || step.text !== undefined)
    endings.set(turnKey(request.raw), { ...step, thought: undefined, prose: undefined });
  if (step.httpError) return sendError(res, step.httpError);
  const thinking = step.thought ? [{ type: 'thinking', thinking: step.thought, signature: 'scripted' }] : [];
  const pieces = [step.prose ?? []].flat();
  const prose = step.prose
    ? [{ type: 'text', text: pieces.filter((piece) => typeof piece === 'string').join(''), pieces }]
    : [];
  void sendMessage(res, request.raw, [...thinking, ...prose, action(request, step)], { ...USAGE, ...step.usage });
}

function route(req) {
  return `${req.method} ${req.url.slice(BASE.length).split('?')[0]}`;
}

function blocks({ content = [] }) {
  return typeof content === 'string' ? [{ type: 'text', text: content }] : content;
}

function texts(holder) {
  return blocks(holder).flatMap((block) => block.text ?? (block.input ? JSON.stringify(block.input) : texts(block)));
}

function isTyped(block) {
  return block.type === 'text' && !INJECTED.test(block.text);
}

function userTexts(message) {
  return message.role === 'user'
    ? blocks(message)
        .filter(isTyped)
        .map((block) => block.text)
    : [];
}

// A prompt whose turn failed is merged into the next message. Only an image joins texts of one prompt.
function newestPrompt(message) {
  const all = blocks(message);
  const start = all.findLastIndex((block, index) => isTyped(block) && all[index - 1]?.type !== 'image');
  return userTexts({ ...message, content: all.slice(Math.max(start, 0)) }).join('\n');
}

// The same for every request of one turn: user_id contains the conversation's id.
function turnKey(raw) {
  return JSON.stringify([raw.metadata?.user_id, ...raw.messages.flatMap(userTexts).map((text) => text.trim())]);
}

function action(request, step) {
  const call = (name, input) => ({ type: 'tool_use', id: `toolu_${randomUUID()}`, name, input });
  if (step.tool) return call(step.tool.name, step.tool.input);
  if (step.shell !== undefined) return call('Bash', { command: step.shell });
  if (step.write) return call('Write', { file_path: step.write.path, content: step.write.content });
  if (step.final && request.structured) return call(OUTPUT_TOOL, step.final);
  return { type: 'text', text: step.text ?? JSON.stringify(step.final) };
}

async function sendMessage(res, raw, content, usage) {
  const message = { id: `msg_${randomUUID()}`, type: 'message', role: 'assistant', model: raw.model, usage };
  const stop = { stop_reason: content.at(-1).type === 'tool_use' ? 'tool_use' : 'end_turn' };
  if (!raw.stream) return sendJson(res, 200, { ...message, ...stop, content });
  const send = (type, data) => res.write(`event: ${type}\ndata: ${JSON.stringify({ type, ...data })}\n\n`);
  res.writeHead(200, { 'content-type': 'text/event-stream' });
  send('message_start', { message: { ...message, content: [], stop_reason: null } });
  for (const [index, { pieces, ...block }] of content.entries()) {
    const [empty, ...deltas] = streamed(block, pieces);
    send('content_block_start', { index, content_block: { ...block, ...empty } });
    for (const delta of deltas) {
      if (typeof delta === 'function') await delta();
      else send('content_block_delta', { index, delta });
    }
    send('content_block_stop', { index });
  }
  send('message_delta', { delta: stop, usage });
  send('message_stop');
  res.end();
}

// A block's empty starting fields, followed by the deltas that fill them.
function streamed({ type, text, input, thinking, signature }, pieces = [text]) {
  const textDelta = (piece) => (typeof piece === 'function' ? piece : { type: 'text_delta', text: piece });
  if (type === 'text') return [{ text: '' }, ...pieces.map(textDelta)];
  if (type === 'tool_use') return [{ input: {} }, { type: 'input_json_delta', partial_json: JSON.stringify(input) }];
  return [
    { thinking: '', signature: '' },
    { type: 'thinking_delta', thinking },
    { type: 'signature_delta', signature },
  ];
}

function sendError(res, { status, message }) {
  sendJson(res, status, { type: 'error', error: { type: ERROR_TYPES[status] ?? 'api_error', message } });
}

function sendJson(res, status, value) {
  res.writeHead(status, { 'content-type': 'application/json' });
  res.end(JSON.stringify(value));
}
