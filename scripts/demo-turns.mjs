// What the demo agent does in a session. Whatever it is asked for, it adds a greeting, and shows each part of a turn.
import { contentOf, Denied, firstLine, has, labelled, read, rest, runNode, say, think, write } from './demo-tools.mjs';

const [PROGRAM, TEST, NOTES] = ['greeting.js', 'greeting.test.js', 'NOTES.md'];
const GREETINGS = { English: 'Hello', French: 'Bonjour', Spanish: 'Hola' };
const QUESTIONS = [
  { text: 'Which language should the greeting be in?', options: Object.keys(GREETINGS) },
  { text: 'Whom should it greet?', options: ['world', 'Neovim'] },
];
const TODOS = ['Look around', 'Write the greeting', 'Make its test pass'];
const CONTEXT_SIZE = 200_000;
const NEXT = `See it with \`:Agentty diff\`, and land it with \`:Agentty merge\`. Or try more with \`:Agentty reply\`:

- after \`:Agentty permissions ask\`, I ask before I act;
- after \`:Agentty permissions plan\`, I propose a plan for you to edit;
- \`/compact\` makes room in the context;
- after \`ramble\` I answer in the wrong form, and am asked again.`;

const languageIn = (text) => Object.keys(GREETINGS).findLast((name) => new RegExp(name, 'i').test(text));
const programFor = (greeting) => `console.log(${JSON.stringify(greeting)});\n`;
const testFor = (greeting) => `const { execFileSync } = require('node:child_process');

const expected = ${JSON.stringify(greeting)};
const printed = execFileSync(process.execPath, ['${PROGRAM}'], { encoding: 'utf8' }).trim();
if (printed === expected) console.log('\\x1b[32mok\\x1b[0m it greets');
else console.log(\`${PROGRAM}:1: expected \${expected}, got \${printed}\`);
process.exitCode = printed === expected ? 0 : 1;
`;

function fill(turn, tokens) {
  turn.memory.used = Math.min((turn.memory.used ?? 0) + tokens, CONTEXT_SIZE);
  turn.context(turn.memory.used, CONTEXT_SIZE);
}

function reachTodo(turn, current) {
  const stateOf = (index) => (index < current ? 'completed' : index === current ? 'in_progress' : 'pending');
  turn.todos(TODOS.map((content, index) => ({ content, status: stateOf(index), priority: 'medium' })));
  fill(turn, 14_000);
}

function report(turn, what) {
  const session = [
    has(turn, PROGRAM) && `- A greeting in ${PROGRAM}`,
    has(turn, NOTES) && `- Replies noted in ${NOTES}`,
  ];
  return labelled(`${what}\n\n${NEXT}`, {
    summary: { turn: `- ${what}`, session: session.filter(Boolean).join('\n') },
  });
}

async function build(turn, language = 'English', name = 'world') {
  reachTodo(turn, 0);
  await think(turn, 'A greeting needs a program and a test.', 'The conventions come first.');
  await say(turn, 'I will see how this project is laid out, and have a subagent check its style.');
  await read(turn, ['README.md', 'CHANGES.md']);
  const scout = turn.call({ kind: 'other', title: 'Find the conventions' });
  await read(turn, ['STYLE.md', 'README.md'], scout);
  scout.end({ output: 'A greeting ends with an exclamation mark.' });

  reachTodo(turn, 1);
  await say(turn, `I am about to write it in ${language}. To change my mind, try \`:Agentty steer in Spanish\` now.`);
  for (let waited = 0; waited < 12 && turn.steers.length === 0; waited++) await rest(turn);
  language = (await heed(turn)) ?? language;
  const greeting = `${GREETINGS[language]}, ${name}!`;
  await write(turn, TEST, testFor(greeting));
  await write(turn, PROGRAM, programFor(greeting.slice(0, -1)));

  reachTodo(turn, 2);
  if (!(await runNode(turn, TEST))) {
    await say(turn, 'The test is right: I left out the exclamation mark.');
    await write(turn, PROGRAM, programFor(greeting));
    await runNode(turn, TEST);
  }
  reachTodo(turn, 3);
  return report(turn, `${PROGRAM}:1 now prints "${greeting}"`);
}

/** Resolves to the language that the steers so far ask for, if any. */
async function heed(turn) {
  const steers = turn.steers.splice(0).join('\n');
  const language = languageIn(steers);
  if (language) await say(turn, `Switching to ${language}.`);
  else if (steers) await say(turn, 'I heard that, but my script knows only English, French and Spanish.');
  return language;
}

async function translate(turn, language) {
  await say(turn, `Switching to ${language}.`);
  const greetings = new RegExp(Object.values(GREETINGS).join('|'), 'g');
  for (const path of [TEST, PROGRAM])
    await write(turn, path, contentOf(turn, path).replace(greetings, GREETINGS[language]));
  await runNode(turn, TEST);
  return report(turn, `${PROGRAM}:1 now greets in ${language}`);
}

async function note(turn, text) {
  if (languageIn(text) && has(turn, TEST)) return translate(turn, languageIn(text));
  await think(turn, 'My script can only write this down.');
  fill(turn, 6000);
  const notes = `${contentOf(turn, NOTES) || '# Notes\n\n'}- ${firstLine(text)}\n`;
  await write(turn, NOTES, notes);
  if (has(turn, TEST)) await runNode(turn, TEST);
  return report(turn, `Noted your reply in ${NOTES}:${notes.split('\n').length - 1}`);
}

async function propose(turn) {
  await say(turn, 'I will only read for now.');
  await read(turn, ['README.md', 'STYLE.md', PROGRAM]);
  fill(turn, 9000);
  return labelled(
    `1. Have ${PROGRAM} greet in ${languageIn(turn.request) ?? 'French'}. (Edit the language, and I follow.)\n` +
      `2. Cover it with ${TEST}.\n3. Run the test, and mend what it finds.`,
  );
}

async function compact(turn) {
  await rest(turn, 2);
  turn.compacted();
  turn.memory.used = 0;
  fill(turn, 4000);
  return '';
}

async function follow(turn) {
  const { request, preamble } = turn;
  if (request.startsWith('/compact')) return compact(turn);
  if (request.startsWith('I refused this step')) return labelled('Understood. I will leave that as it is.');
  if (preamble.includes('# Plan only')) return propose(turn);
  if (request.startsWith('Carry out this plan')) return build(turn, languageIn(request));
  if (/^ramble/i.test(request)) return 'Here I ramble, and forget the form that my response must have.';
  if (request.startsWith('Clarifications:')) {
    const answers = [...request.matchAll(/^\s*A: (.*)$/gm)].map(([, text]) => text.trim());
    const [language = '', name] = answers.map((text) => (text === 'no answer' ? undefined : text));
    return build(turn, languageIn(language), name);
  }
  if (has(turn, PROGRAM) || preamble.includes('# Earlier in this session')) return note(turn, request);
  await think(turn, 'Reading the request', 'Working out what to ask');
  fill(turn, 12_000);
  return labelled('Whatever you ask for, my script adds a greeting. Two questions first.', { questions: QUESTIONS });
}

export async function converse(turn) {
  try {
    const response = await follow(turn);
    const late = turn.steers.splice(0);
    return late.length > 0 ? await note(turn, late.join(' ')) : response;
  } catch (error) {
    if (!(error instanceof Denied)) throw error;
    return labelled(`I was not allowed to ${error.message}, so I stopped there.`);
  }
}
