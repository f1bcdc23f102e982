// The agents adapter without a host, in a linked worktree of a sandbox.
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import pino from 'pino';
import { onTestFinished } from 'vitest';
import { createAgents } from '../../src/agents/index.ts';
import { REGISTRY } from '../../src/agents/registry.ts';
import { createWorld } from '../support/world.ts';
import { MODELS } from './support.ts';

export const INSTRUCTIONS = {
  claude: 'CLAUDE.md',
  codex: 'AGENTS.md',
  gemini: 'GEMINI.md',
  opencode: 'AGENTS.md',
  qwen: 'QWEN.md',
};
export const PNG = Buffer.from(
  'iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mP8z8DwHwAFBQIAX8jx0gAAAABJRU5ErkJggg==',
  'base64',
);

/** By command line, since a sandboxed command does not know its own process id. */
export function isRunning(text) {
  return execFileSync('ps', ['-Aww', '-o', 'args='], { encoding: 'utf8', maxBuffer: Infinity }).includes(text);
}

export function nodeAgent(path, ...args) {
  return { command: process.execPath, args: [join(import.meta.dirname, '..', '..', path), ...args], env: {} };
}

export async function createHarness(model, { files, config, clis = Object.keys(MODELS) } = {}) {
  const world = await createWorld({ clis, files });
  const cwd = join(world.dir, 'worktree');
  world.git('worktree', 'add', '-b', 'work', cwd);
  const agents = createAgents({ registry: REGISTRY, tmpDir: join(world.root, 'tmp'), log: pino({ enabled: false }) });
  onTestFinished(() => agents.close());
  const caller = { env: world.env, config: { agents: {}, turn_timeout: 150, agent_idle_timeout: 150, ...config } };
  const events = [];
  const history = [];
  const request = (prompt, options) => ({
    caller,
    model,
    cwd,
    checkout: world.repo,
    prompt,
    reasoning: 'high',
    protectedPaths: [world.repo, join(world.repo, '.git')],
    permissions: 'auto',
    trusted: false,
    signal: new AbortController().signal,
    onEvent: (event) => events.push(event),
    approve: async () => ({ allow: false }),
    ...options,
  });
  let conversation;

  return {
    world,
    cwd,
    agents,
    caller,
    events,
    request,
    /** The texts of one type of event. A tool call or a passage counts once. */
    shown(type) {
      const told = events.flatMap((event) => (event.type === type ? (event.call ?? event.passage ?? event) : []));
      return [...new Set(told)].map(({ text }) => text);
    },
    oneShot: (prompt, options) => agents.oneShot(request(prompt, { permissions: 'read-only', ...options })),
    /** Keeps the conversation and its history from turn to turn, as the host does. */
    async turn(prompt, options) {
      const turn = request(prompt, { images: [], conversation, history: () => history, ...options });
      const outcome = await agents.turn('session', turn);
      conversation = outcome.conversation;
      history.push({ kind: 'prompt', text: prompt });
      if (outcome.response) history.push({ kind: 'answer', text: outcome.response.answer });
      return outcome;
    },
  };
}
