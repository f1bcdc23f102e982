#!/usr/bin/env node
// An ACP agent for volume, and for faults that a real CLI cannot show. It starts in a few milliseconds.
//   config: { agents: { fake: { command: process.execPath, args: [<this file>], env: {} } } }, model `fake/default`
// Each line of a request that starts with `!` is a directive. They run in order; other lines are ignored.
// TEXT is the rest of the line, or a JSON string if it starts with a quote.
//
//   !write PATH TEXT     write a file, with a final newline unless TEXT is quoted; asks permission first
//   !delete PATH         remove a file; asks permission first
//   !rogue PATH          write a file without asking, and tell of it afterwards
//   !think TEXT          one thought
//   !say TEXT            prose, at once
//   !type MS TEXT        prose, a word every MS milliseconds
//   !tool TEXT           one tool call
//   !read PATH[:LINE]    one call that reads
//   !run COMMAND|EXIT|OUTPUT   a command that is not really run; asks permission first. EXIT and OUTPUT are optional
//   !start COMMAND       a command that stays running, until…
//   !print TEXT          …it has printed this, and…
//   !spew N              …N megabytes more, in lines, and…
//   !end [EXIT]          …it ends
//   !withdraw PATH       ask to run a command, and run it without the answer once that file exists
//   !agent TEXT          a subagent, whose calls are those up to the next !back
//   !todos TEXT|…        the todo list; `+TEXT` is completed and `>TEXT` is in progress
//   !context USED SIZE   how full the context is
//   !compact             a compaction
//   !steered             wait until the turn is steered, and answer "Steered: <the text>"
//   !events N MS         N thoughts a second, for MS milliseconds
//   !stream N MS         N pieces of prose and of a command's output a second, for MS milliseconds
//   !tools N             N tool calls at once
//   !runs N              N commands at once, each with three lines of output; every tenth fails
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
//   !report              an answer in JSON: {pid, model, mode, preamble, key: $FAKE_KEY}
//   !ask TEXT|OPTION|…   add a question
//   !summary TEXT        set both summaries
//   !raw TEXT            send this in place of the response object, also when asked to repair it
//   !slip TEXT           the same, but the next prompt gets a proper response with TEXT as its answer
//
// A request that starts with `## ` is one of the host's own tasks: it gets a blank answer, and the directives that it
// quotes are not run. Every prompt costs 100 input and 20 output tokens. `/about` is its one slash command.
// Flags: --no-load (sessions cannot be resumed), --no-steer, --modes=A,B (it offers these, and starts in the first).
import { once } from 'node:events';
import { existsSync, mkdirSync, readFileSync, rmSync, statSync, writeFileSync, writeSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { serve } from '../../scripts/demo-acp.mjs';

const HOSTILE =
  'nul:\0 cr:\r esc:\x1b[31mred\x1b]0;title\x07 %{execute("let g:pwned=1")} %#Error# \u2028 {{prompt}}\nvim: set ft=pwned:';
const textOf = (rest) => (rest.startsWith('"') ? JSON.parse(rest) : rest);
const splitWord = (line) => /^(\S*) ?(.*)$/s.exec(line).slice(1);

const TODO_STATES = { '+': 'completed', '>': 'in_progress' };
const MEGABYTE = `${'output '.repeat(14)}.\n`.repeat(10_000);

const call = (turn, fields) => turn.call({ parent: turn.subagent, ...fields });
const command = (turn, line) => call(turn, { kind: 'execute', title: line, command: line });
const drained = () => process.stdout.writableNeedDrain && once(process.stdout, 'drain');

/** Calls `step` with 1, 2, … at the rate and for the time that `rest` gives. */
async function atRate(turn, rest, step) {
  const [rate, ms] = rest.split(' ').map(Number);
  const start = Date.now();
  for (let sent = 0; sent < (rate * ms) / 1000; sent++) {
    const early = start + (sent * 1000) / rate - Date.now();
    if (early > 0) await turn.pause(early);
    step(sent + 1, rate);
  }
}

// What a directive returns is merged into the response.
const DIRECTIVES = {
  async write(turn, rest) {
    const [name, text] = splitWord(rest);
    const path = resolve(turn.cwd, name);
    const newText = text.startsWith('"') ? textOf(text) : `${text}\n`;
    const oldText = statSync(path, { throwIfNoEntry: false })?.isFile() ? readFileSync(path, 'utf8') : null;
    const edit = call(turn, { kind: 'edit', title: `Writing ${name}`, path, diff: { oldText, newText } });
    if (!(await edit.permitted())) return;
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, newText);
    edit.end();
  },
  async delete(turn, name) {
    const path = resolve(turn.cwd, name);
    const removal = call(turn, { kind: 'delete', title: `Deleting ${name}`, path });
    if (!(await removal.permitted())) return;
    rmSync(path);
    removal.end();
  },
  rogue(turn, name) {
    const path = resolve(turn.cwd, name);
    writeFileSync(path, 'unasked\n');
    call(turn, { kind: 'edit', title: `Writing ${name}`, path }).end();
  },
  think: (turn, rest) => void turn.think(textOf(rest)),
  say: (turn, rest) => void turn.say(textOf(rest)),
  type: (turn, rest) => turn.type(textOf(splitWord(rest)[1]), Number(splitWord(rest)[0])),
  tool: (turn, rest) => void call(turn, { kind: 'other', title: textOf(rest) }).end(),
  read(turn, rest) {
    const [name, line] = rest.split(':');
    call(turn, { kind: 'read', title: `Reading ${name}`, path: resolve(turn.cwd, name), line: line && +line }).end();
  },
  async run(turn, rest) {
    const [line, exitCode = 0, ...output] = textOf(rest).split('|');
    const running = command(turn, line);
    if (await running.permitted()) running.end({ exitCode: Number(exitCode), output: output.join('|') });
  },
  start: (turn, rest) => void (turn.running = command(turn, textOf(rest))),
  print: (turn, rest) => void turn.running.print(rest.startsWith('"') ? textOf(rest) : `${rest}\n`),
  async spew(turn, megabytes) {
    for (let sent = 0; sent < Number(megabytes); sent++) {
      turn.running.print(MEGABYTE);
      await drained();
    }
  },
  end: (turn, exitCode) => void turn.running.end({ exitCode: Number(exitCode) }),
  async withdraw(turn, path) {
    const running = command(turn, 'make');
    if (await running.permitted(DIRECTIVES.wait(turn, path))) running.end({ exitCode: 0 });
  },
  agent: (turn, rest) => void (turn.subagent = turn.call({ kind: 'think', title: textOf(rest) })),
  back(turn) {
    turn.subagent.end();
    turn.subagent = undefined;
  },
  todos(turn, rest) {
    const entry = (text) => ({ content: text.replace(/^[+>]/, ''), status: TODO_STATES[text[0]] ?? 'pending' });
    turn.todos(rest.split('|').filter(Boolean).map(entry));
  },
  context: (turn, rest) => void turn.context(...rest.split(' ').map(Number)),
  compact: (turn) => void turn.compacted(),
  async steered(turn) {
    while (turn.steers.length === 0) await turn.pause(20);
    return { answer: `Steered: ${turn.steers.shift()}` };
  },
  events: (turn, rest) => atRate(turn, rest, (step) => turn.think(`Step ${step}`)),
  // Half a second of prose, then half a second of a command, and so on.
  async stream(turn, rest) {
    let running;
    await atRate(turn, rest, (step, rate) => {
      if (step % rate >= rate / 2) return (running ??= command(turn, `make part${step}`)).print(`line ${step}\n`);
      running = void running?.end({ exitCode: 0 });
      turn.say(`word${step} `);
    });
    running?.end({ exitCode: 0 });
  },
  tools(turn, count) {
    for (let index = 1; index <= Number(count); index++) DIRECTIVES.tool(turn, `Tool ${index}`);
  },
  runs(turn, count) {
    for (let index = 1; index <= Number(count); index++)
      command(turn, `make part${index}`).end({ exitCode: index % 10 ? 0 : 1, output: `one\ntwo\npart ${index}\n` });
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
  report: ({ model, mode, preamble }) => ({
    answer: JSON.stringify({ pid: process.pid, model, mode, preamble, key: process.env.FAKE_KEY }),
  }),
  ask(_turn, rest, { questions }) {
    const [text, ...options] = textOf(rest).split('|');
    return { questions: [...questions, { text, options }] };
  },
  summary: (_turn, rest) => ({ summary: { turn: textOf(rest), session: textOf(rest) } }),
  raw: ({ memory }, rest) => ({ raw: (memory.repair = textOf(rest)) }),
  slip({ memory }, rest) {
    memory.repair = { answer: textOf(rest) };
    return { raw: textOf(rest) };
  },
};

const flag = (name) => process.argv.find((each) => each.split('=')[0] === name);

serve({
  models: ['one', 'two'].map((modelId) => ({ modelId, name: modelId })),
  loadSession: !flag('--no-load'),
  steering: !flag('--no-steer'),
  modes: flag('--modes')?.split('=')[1].split(','),
  commands: [{ name: 'about', description: 'Say what this agent is' }],
  usage: { inputTokens: 100, outputTokens: 20, totalTokens: 120 },
  async respond(turn) {
    const { repair } = turn.memory;
    delete turn.memory.repair;
    if (repair !== undefined && !/^!/m.test(turn.request)) return repair;
    if (turn.request.startsWith('/about')) return 'The fake agent, version 1.';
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
