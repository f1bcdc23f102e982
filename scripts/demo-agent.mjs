#!/usr/bin/env node
// The agent of `npm start -- --demo`. It follows a script, calls no model, and says so.
import { serve } from './demo-acp.mjs';
import { contentOf, firstLine, labelled, think, WORD_MS, write } from './demo-tools.mjs';
import { converse } from './demo-turns.mjs';

const changedFiles = (diff) => [...diff.matchAll(/^\+\+\+ \w\/(.+)$/gm)].map(([, path]) => path.trim());

function title({ request }) {
  const asked = request.split('\n\n').slice(2).join('\n');
  const line = firstLine(asked.replace(/^`{3,}.*$/gm, '')).slice(0, 60);
  return { answer: line.charAt(0).toUpperCase() + line.slice(1) };
}

function commit({ request }) {
  const files = changedFiles(request);
  const subject = files.includes('greeting.js') ? 'Add a greeting' : `Update ${files.join(', ') || 'files'}`;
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
  const marked = paths.filter((path) => /^<{7} /m.test(contentOf(turn, path)));
  for (const path of marked) {
    await write(turn, path, contentOf(turn, path).replace(/^\|{7} [^]*?(?=^={7}$)|^(?:<{7} .*|={7}|>{7} .*)\n/gm, ''));
  }
  return labelled(marked.length > 0 ? `I kept both sides in ${marked.join(', ')}.` : 'I found no conflict markers.');
}

const cannotMend = () => labelled('Mending this takes a real agent, so I changed nothing.');

// By the heading of each prompt that the host sends by itself.
const TASKS = {
  '## Name a coding session': title,
  '## Write a commit message': commit,
  '## Review a change': review,
  '## Resolve conflicts': resolveConflicts,
  '## Mend what a commit hook rejected': cannotMend,
  '## Mend a failing check': cannotMend,
  '## Mend a failing CI run': cannotMend,
  '## Send your response again': () => labelled('My first response had the wrong form, so I was asked for it again.'),
};

serve({
  models: [{ modelId: 'scripted', name: 'Scripted demo', description: 'Follows a script and calls no model.' }],
  commands: [{ name: 'compact', description: 'Summarise the conversation, to make room' }],
  steering: true,
  wordMs: WORD_MS,
  respond(turn) {
    const heading = firstLine(turn.request);
    return Object.hasOwn(TASKS, heading) ? TASKS[heading](turn) : converse(turn);
  },
});
