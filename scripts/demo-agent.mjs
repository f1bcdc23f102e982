#!/usr/bin/env node
// The agent of `npm start -- --demo`. It follows a script, calls no model, and says so.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { serve } from './demo-acp.mjs';

const LABEL = '*Scripted demo agent: no model was called.*';
const PROGRAM = 'greeting.js';
const NOTES = 'NOTES.md';
const STEP_MS = 600;
const GREETINGS = { English: 'Hello', French: 'Bonjour', Spanish: 'Hola' };
const QUESTIONS = [
  { text: 'Which language should the greeting be in?', options: Object.keys(GREETINGS) },
  { text: 'Whom should it greet?', options: ['world', 'Neovim'] },
];

const firstLine = (text) => text.trim().split('\n')[0].slice(0, 200);
const has = (turn, path) => existsSync(join(turn.cwd, path));
const read = (turn, path) => (has(turn, path) ? readFileSync(join(turn.cwd, path), 'utf8') : '');
const labelled = (text, rest) => ({ answer: `${LABEL}\n\n${text}`, ...rest });
const changedFiles = (diff) => [...diff.matchAll(/^\+\+\+ \w\/(.+)$/gm)].map(([, path]) => path.trim());

async function think(turn, ...thoughts) {
  for (const thought of thoughts) {
    turn.think(thought);
    await turn.pause(STEP_MS);
  }
}

async function write(turn, path, content) {
  const diff = { oldText: has(turn, path) ? read(turn, path) : null, newText: content };
  const call = turn.call({ kind: 'edit', title: `Writing ${path}`, path: join(turn.cwd, path), diff });
  if (!(await call.permitted())) return false;
  writeFileSync(join(turn.cwd, path), content);
  call.end();
  return true;
}

async function change(turn, path, content, what) {
  await think(turn, 'Planning the change', `Drafting ${path}`);
  if (!(await write(turn, path, content))) return labelled(`I was not allowed to write ${path}, so nothing changed.`);
  const session = [
    has(turn, PROGRAM) && `- A greeting in ${PROGRAM}`,
    has(turn, NOTES) && `- Replies noted in ${NOTES}`,
  ];
  return labelled(
    `${what}\n\nSee it with \`:Agentty diff\`, go on with \`:Agentty reply\`, or land it with \`:Agentty merge\`.`,
    { summary: { turn: `- ${what}`, session: session.filter(Boolean).join('\n') } },
  );
}

async function converse(turn) {
  if (turn.request.startsWith('Clarifications:')) {
    const answers = [...turn.request.matchAll(/^\s*A: (.*)$/gm)].map(([, text]) => text.trim());
    const [language, name = 'world'] = answers.map((text) => (text === 'no answer' ? undefined : text));
    const greeting = `${Object.hasOwn(GREETINGS, language) ? GREETINGS[language] : GREETINGS.English}, ${name}!`;
    return change(
      turn,
      PROGRAM,
      `console.log(${JSON.stringify(greeting)});\n`,
      `${PROGRAM}:1 now prints "${greeting}"`,
    );
  }
  // Only a session's first request comes with the full instructions and no earlier conversation.
  if (turn.preamble.includes('# How to respond') && !turn.preamble.includes('# Earlier in this session')) {
    await think(turn, 'Reading the request', 'Looking around the repository', 'Working out what to ask');
    return labelled('Whatever you ask for, my script adds a greeting. Two questions first.', { questions: QUESTIONS });
  }
  const notes = `${read(turn, NOTES) || '# Notes\n\n'}- ${firstLine(turn.request)}\n`;
  return change(turn, NOTES, notes, `Noted your reply in ${NOTES}:${notes.split('\n').length - 1}`);
}

function title({ request }) {
  const asked = request.split('\n\n').slice(2).join('\n');
  const line = firstLine(asked.replace(/^`{3,}.*$/gm, '')).slice(0, 60);
  return { answer: line.charAt(0).toUpperCase() + line.slice(1) };
}

function commit({ request }) {
  const files = changedFiles(request);
  const subject = files.includes(PROGRAM) ? 'Add a greeting' : `Update ${files.join(', ') || 'files'}`;
  return { answer: `${subject}\n\nWritten by the scripted demo agent.` };
}

async function review(turn) {
  await think(turn, 'Reading the diff');
  const findings = changedFiles(turn.request).map((path) => `- ${path}:1: a sample finding, to show where they appear`);
  return labelled(['My script marks the first line of each changed file.', '', ...findings].join('\n'));
}

async function resolveConflicts(turn) {
  await think(turn, 'Reading both sides');
  const paths = [...turn.request.matchAll(/^- `?([^`\n]+?)`?(?:[:,] .*| \(.*)?$/gm)].map(([, path]) => path);
  const marked = paths.filter((path) => /^<{7} /m.test(read(turn, path)));
  for (const path of marked) {
    await write(turn, path, read(turn, path).replace(/^\|{7} [^]*?(?=^={7}$)|^(?:<{7} .*|={7}|>{7} .*)\n/gm, ''));
  }
  return labelled(marked.length > 0 ? `I kept both sides in ${marked.join(', ')}.` : 'I found no conflict markers.');
}

const cannotMend = () => labelled('Mending this takes a real agent, so I changed nothing.');

// By the heading of each prompt in templates/tasks/.
const TASKS = {
  '## Name a coding session': title,
  '## Write a commit message': commit,
  '## Review a change': review,
  '## Resolve conflicts': resolveConflicts,
  '## Mend what a commit hook rejected': cannotMend,
  '## Mend a failing check': cannotMend,
};

serve({
  models: [{ modelId: 'scripted', name: 'Scripted demo', description: 'Follows a script and calls no model.' }],
  respond(turn) {
    const heading = firstLine(turn.request);
    return Object.hasOwn(TASKS, heading) ? TASKS[heading](turn) : converse(turn);
  },
});
