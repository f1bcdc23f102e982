// The agent's side of ACP, without dependencies: as much of it as a scripted agent needs.
import { randomUUID } from 'node:crypto';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';

const REQUEST_HEADING = '\n---\n# Request\n\n';
const awaitedReplies = new Map();
const send = (message) => process.stdout.write(`${JSON.stringify({ jsonrpc: '2.0', ...message })}\n`);
const textOf = (blocks) => blocks.map((block) => block.text ?? '').join('');

/** One tool call, which has begun. `command`, `path`, `diff` ({oldText, newText}) and `parent` are optional. */
function startCall({ sessionId, signal, update }, { kind, title, command, path, line, diff, parent }) {
  const toolCallId = randomUUID();
  const toolCall = {
    ...{ toolCallId, kind, title },
    rawInput: command && { command },
    locations: path && [{ path, line }],
    content: diff && [{ type: 'diff', path, ...diff }],
    _meta: parent && { parentToolCallId: parent.id },
  };
  const change = (fields) => update({ sessionUpdate: 'tool_call_update', toolCallId, ...fields });
  update({ sessionUpdate: 'tool_call', status: 'in_progress', ...toolCall });
  return {
    id: toolCallId,
    print: (data) => change({ _meta: { terminal_output: { data } } }),
    end: ({ output, exitCode, failed = Boolean(exitCode) } = {}) =>
      change({
        status: failed ? 'failed' : 'completed',
        content: output ? [{ type: 'content', content: { type: 'text', text: output } }] : undefined,
        rawOutput: exitCode === undefined ? undefined : { exit_code: exitCode },
      }),
    /** Asks the client. After `withdrawAfter` resolves, it goes on without the answer. */
    async permitted(withdrawAfter) {
      const id = randomUUID();
      const options = ['allow_once', 'reject_once'].map((each) => ({ optionId: each, name: each, kind: each }));
      send({ id, method: 'session/request_permission', params: { sessionId, toolCall, options } });
      const answered = new Promise((resolve) => awaitedReplies.set(id, resolve));
      const allowed = answered.then((result) => result?.outcome.optionId === 'allow_once');
      const outcome = await Promise.race([allowed, ...(withdrawAfter ? [withdrawAfter.then(() => true)] : [])]);
      signal.throwIfAborted();
      if (!outcome) change({ status: 'failed' });
      return outcome;
    },
  };
}

function startTurn(sessionId, session, whole) {
  const { signal } = (session.cancel = new AbortController());
  const update = (fields) => send({ method: 'session/update', params: { sessionId, update: fields } });
  const chunk = (sessionUpdate, text) => update({ sessionUpdate, content: { type: 'text', text } });
  const pause = (ms) => sleep(ms, undefined, { signal });
  const start = whole.indexOf(REQUEST_HEADING);
  session.steers = [];
  return {
    ...session,
    preamble: whole.slice(0, Math.max(start, 0)),
    request: start < 0 ? whole : whole.slice(start + REQUEST_HEADING.length),
    pause,
    update,
    think: (text) => chunk('agent_thought_chunk', `${text}\n`),
    say: (text) => chunk('agent_message_chunk', text),
    async type(text, ms) {
      for (const word of text.split(/(?<=\s)/)) {
        chunk('agent_message_chunk', word);
        await pause(ms);
      }
    },
    call: (call) => startCall({ sessionId, signal, update }, call),
    todos: (entries) => update({ sessionUpdate: 'plan', entries }),
    context: (used, size) => update({ sessionUpdate: 'usage_update', used, size }),
    compacted: () => update({ sessionUpdate: 'compaction_update', compactionId: randomUUID(), status: 'completed' }),
  };
}

/**
 * Serves on stdio. `respond(turn)` resolves to the final message: a response object, or raw text.
 * The first of `modes` is in use at the start. With `wordMs`, the final message is sent word by word.
 */
export function serve({ models, respond, loadSession = true, usage, modes = [], commands, steering, wordMs }) {
  const sessions = new Map();

  function open(sessionId, cwd) {
    sessions.set(sessionId, { cwd, model: models[0].modelId, mode: modes[0], memory: {} });
    const update = { sessionUpdate: 'available_commands_update', availableCommands: commands };
    if (commands) setImmediate(() => send({ method: 'session/update', params: { sessionId, update } }));
    return {
      sessionId,
      models: { availableModels: models, currentModelId: models[0].modelId },
      modes: modes[0] && { availableModes: modes.map((id) => ({ id, name: id })), currentModeId: modes[0] },
    };
  }

  async function prompt({ sessionId, prompt: blocks }) {
    const session = sessions.get(sessionId);
    const turn = startTurn(sessionId, session, textOf(blocks));
    try {
      const response = await respond(turn);
      const text = typeof response === 'string' ? response : JSON.stringify(response);
      session.steers = undefined;
      if (wordMs) await turn.type(text, wordMs);
      else turn.say(text);
      return { stopReason: 'end_turn', usage };
    } catch (error) {
      if (session.cancel.signal.aborted) return { stopReason: 'cancelled' };
      throw error;
    } finally {
      session.steers = undefined;
    }
  }

  const methods = {
    initialize: () => ({
      protocolVersion: 1,
      agentCapabilities: { loadSession, promptCapabilities: { image: true } },
      _meta: { steering: { supported: Boolean(steering) } },
    }),
    'session/new': ({ cwd }) => open(randomUUID(), cwd),
    'session/load': ({ sessionId, cwd }) => open(sessionId, cwd),
    'session/set_model': ({ sessionId, modelId }) => void (sessions.get(sessionId).model = modelId),
    'session/set_mode': ({ sessionId, modeId }) => void (sessions.get(sessionId).mode = modeId),
    'session/cancel': ({ sessionId }) => sessions.get(sessionId).cancel?.abort(),
    'session/prompt': prompt,
    '_session/steering': ({ sessionId, prompt: blocks }) => ({
      outcome: sessions.get(sessionId).steers?.push(textOf(blocks)) ? 'injected' : 'promptRequired',
    }),
  };

  async function receive(line) {
    const { id, method, params, result } = JSON.parse(line);
    if (!method) return awaitedReplies.get(id)?.(result);
    const reply = (fields) => id !== undefined && send({ id, ...fields });
    if (!Object.hasOwn(methods, method)) return reply({ error: { code: -32601, message: `No method ${method}` } });
    try {
      return reply({ result: (await methods[method](params)) ?? {} });
    } catch (error) {
      return reply({ error: { code: Number.isInteger(error.code) ? error.code : -32603, message: error.message } });
    }
  }

  createInterface({ input: process.stdin })
    .on('line', receive)
    .on('close', () => process.exit(0));
}
