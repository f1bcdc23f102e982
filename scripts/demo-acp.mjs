// The agent's side of ACP, without dependencies: as much of it as a scripted agent needs.
import { randomUUID } from 'node:crypto';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';

const REQUEST_HEADING = '\n---\n# Request\n\n';
const send = (message) => process.stdout.write(`${JSON.stringify({ jsonrpc: '2.0', ...message })}\n`);

/** Serves on stdio. `respond(turn)` resolves to the final message: a response object, or raw text. */
export function serve({ models, respond, loadSession = true, usage }) {
  const sessions = new Map();
  const awaitedReplies = new Map();

  function open(sessionId, cwd) {
    sessions.set(sessionId, { cwd, model: models[0].modelId });
    return { sessionId, models: { availableModels: models, currentModelId: models[0].modelId } };
  }

  async function prompt({ sessionId, prompt: blocks }) {
    const session = sessions.get(sessionId);
    const { signal } = (session.cancel = new AbortController());
    const update = (fields) => send({ method: 'session/update', params: { sessionId, update: fields } });
    const chunk = (sessionUpdate, text) => update({ sessionUpdate, content: { type: 'text', text } });
    const whole = blocks.map((block) => block.text ?? '').join('');
    const start = whole.indexOf(REQUEST_HEADING);
    const turn = {
      ...session,
      preamble: whole.slice(0, Math.max(start, 0)),
      request: start < 0 ? whole : whole.slice(start + REQUEST_HEADING.length),
      pause: (ms) => sleep(ms, undefined, { signal }),
      think: (text) => chunk('agent_thought_chunk', `${text}\n`),
      say: (text) => chunk('agent_message_chunk', text),
      tool: (kind, title) => update({ sessionUpdate: 'tool_call', toolCallId: randomUUID(), kind, title }),
      async permitted(kind, title) {
        const id = randomUUID();
        const options = ['allow_once', 'reject_once'].map((each) => ({ optionId: each, name: each, kind: each }));
        const toolCall = { toolCallId: id, kind, title };
        send({ id, method: 'session/request_permission', params: { sessionId, toolCall, options } });
        const result = await new Promise((resolve) => awaitedReplies.set(id, resolve));
        signal.throwIfAborted();
        return result?.outcome.optionId === 'allow_once';
      },
    };
    try {
      const response = await respond(turn);
      turn.say(typeof response === 'string' ? response : JSON.stringify(response));
      return { stopReason: 'end_turn', usage };
    } catch (error) {
      if (signal.aborted) return { stopReason: 'cancelled' };
      throw error;
    }
  }

  const methods = {
    initialize: () => ({ protocolVersion: 1, agentCapabilities: { loadSession, promptCapabilities: { image: true } } }),
    'session/new': ({ cwd }) => open(randomUUID(), cwd),
    'session/load': ({ sessionId, cwd }) => open(sessionId, cwd),
    'session/set_model': ({ sessionId, modelId }) => void (sessions.get(sessionId).model = modelId),
    'session/cancel': ({ sessionId }) => sessions.get(sessionId).cancel?.abort(),
    'session/prompt': prompt,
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
