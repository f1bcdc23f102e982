#!/usr/bin/env node
// An ACP agent for volume, and for faults that a real CLI cannot show. It starts in a few milliseconds.
//   config: { agents: { fake: { command: process.execPath, args: [<this file>], env: {} } } }, model `fake/default`
// Each line of a request that starts with `!` is a directive. They run in order; other lines are ignored.
// TEXT is the rest of the line, or a JSON string if it starts with a quote.
//
//   !write PATH TEXT     write a file, with a final newline unless TEXT is quoted; asks permission first
//   !delete PATH         remove a file; asks permission first
//   !think TEXT          one progress event
//   !tool TEXT           one tool call
//   !events N MS         N progress events a second, for MS milliseconds
//   !tools N             N tool calls at once
//   !sleep MS            wait; a stop ends it
//   !wait PATH           wait until that file exists (absolute, or in the worktree); a stop ends it
//   !hang                never answer, and ignore both the stop and SIGTERM
//   !crash [STATUS]      print "fake agent crashed" on stderr and exit
//   !error CODE TEXT     fail with this JSON-RPC error, such as 401 or 429
//   !noise TEXT          print a line that is not a message
//   !flood               print one endless line
//   !answer TEXT         the answer (default "Done.")
//   !lines N             an answer of N lines
//   !huge N              an answer of one line of N characters
//   !hostile             an answer with NUL, CR, escape codes, statusline items and a modeline
//   !report              an answer in JSON: {pid, model, preamble, key: $FAKE_KEY}
//   !ask TEXT|OPTION|…   add a question
//   !summary TEXT        set both summaries
//   !raw TEXT            send this in place of the response object
//
// A request that starts with `## ` is one of the host's own tasks: it gets a blank answer, and the directives that it
// quotes are not run. Every prompt costs 100 input and 20 output tokens. With --no-load, sessions cannot be resumed.
import { once } from 'node:events';
import { existsSync, mkdirSync, rmSync, writeFileSync, writeSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { serve } from '../../scripts/demo-acp.mjs';

const HOSTILE =
  'nul:\0 cr:\r esc:\x1b[31mred\x1b]0;title\x07 %{execute("let g:pwned=1")} %#Error# \u2028 {{prompt}}\nvim: set ft=pwned:';
const textOf = (rest) => (rest.startsWith('"') ? JSON.parse(rest) : rest);
const splitWord = (line) => /^(\S*) ?(.*)$/s.exec(line).slice(1);

// What a directive returns is merged into the response.
const DIRECTIVES = {
  async write(turn, rest) {
    const [path, text] = splitWord(rest);
    if (!(await turn.permitted('edit', `Writing ${path}`))) return;
    turn.tool('edit', `Writing ${path}`);
    mkdirSync(dirname(resolve(turn.cwd, path)), { recursive: true });
    writeFileSync(resolve(turn.cwd, path), text.startsWith('"') ? textOf(text) : `${text}\n`);
  },
  async delete(turn, path) {
    if (await turn.permitted('delete', `Deleting ${path}`)) rmSync(resolve(turn.cwd, path));
  },
  think: (turn, rest) => void turn.think(textOf(rest)),
  tool: (turn, rest) => void turn.tool('other', textOf(rest)),
  async events(turn, rest) {
    const [rate, ms] = rest.split(' ').map(Number);
    const start = Date.now();
    for (let sent = 0; sent < (rate * ms) / 1000; sent++) {
      const early = start + (sent * 1000) / rate - Date.now();
      if (early > 0) await turn.pause(early);
      turn.think(`Step ${sent + 1}`);
    }
  },
  tools(turn, count) {
    for (let index = 1; index <= Number(count); index++) turn.tool('other', `Tool ${index}`);
  },
  sleep: (turn, ms) => turn.pause(Number(ms)),
  async wait(turn, path) {
    while (!existsSync(resolve(turn.cwd, path))) await turn.pause(20);
  },
  hang(turn) {
    process.on('SIGTERM', () => {});
    turn.think('Hanging');
    return new Promise(() => {});
  },
  crash(_turn, status) {
    writeSync(2, 'fake agent crashed\n');
    process.exit(Number(status || 1));
  },
  error(_turn, rest) {
    const [code, text] = splitWord(rest);
    throw Object.assign(new Error(textOf(text)), { code: Number(code) });
  },
  noise: (_turn, rest) => void process.stdout.write(`${textOf(rest)}\n`),
  async flood() {
    for (;;) if (!process.stdout.write('x'.repeat(1 << 20))) await once(process.stdout, 'drain');
  },
  answer: (_turn, rest) => ({ answer: textOf(rest) }),
  lines: (_turn, count) => ({ answer: Array.from({ length: Number(count) }, (_, i) => `Line ${i + 1}`).join('\n') }),
  huge: (_turn, size) => ({ answer: 'x'.repeat(Number(size)) }),
  hostile: () => ({ answer: HOSTILE }),
  report: ({ model, preamble }) => ({
    answer: JSON.stringify({ pid: process.pid, model, preamble, key: process.env.FAKE_KEY }),
  }),
  ask(_turn, rest, { questions }) {
    const [text, ...options] = textOf(rest).split('|');
    return { questions: [...questions, { text, options }] };
  },
  summary: (_turn, rest) => ({ summary: { turn: textOf(rest), session: textOf(rest) } }),
  raw: (_turn, rest) => ({ raw: textOf(rest) }),
};

serve({
  models: ['one', 'two'].map((modelId) => ({ modelId, name: modelId })),
  loadSession: !process.argv.includes('--no-load'),
  usage: { inputTokens: 100, outputTokens: 20, totalTokens: 120 },
  async respond(turn) {
    if (turn.request.startsWith('## ')) return { answer: '' };
    const response = { answer: 'Done.', questions: [] };
    for (const line of turn.request.split('\n').filter((each) => each.startsWith('!'))) {
      const [name, rest] = splitWord(line.slice(1));
      if (!Object.hasOwn(DIRECTIVES, name)) throw new Error(`The fake agent has no directive !${name}`);
      Object.assign(response, await DIRECTIVES[name](turn, rest, response));
    }
    return response.raw ?? response;
  },
});
