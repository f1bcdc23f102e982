// Worlds and editors for tests of the screens.
import { join } from 'node:path';
import { startEditor } from '../support/editor.ts';
import { answer, shell, write } from '../support/script.ts';
import { createWorld } from '../support/world.ts';

const FAKE_AGENT = join(import.meta.dirname, '..', 'support', 'fake-agent.mjs');

/** Session params for volume and for faults that a scripted agent cannot show. */
export const FAKE = { model: 'stub/default' };

/**
 * Has the scripted model do what a prompt's `!` lines say, so that a test reads in one place. Those shared with the
 * fake agent mean the same: !write, !answer, !lines, !ask and !summary. `!run` is a shell command, and `!hold` waits.
 */
function follow(released) {
  return async ({ text, toolResults }) => {
    const [steps, final] = [[], { answer: 'Done.', questions: [] }];
    const unquote = (rest) => (rest.startsWith('"') ? JSON.parse(rest) : rest);
    for (const [, name, rest] of text.matchAll(/^!(\w+) ?(.*)$/gm)) {
      const [, path, content] = /^(\S*) ?(.*)$/.exec(rest);
      const [question, ...options] = rest.split('|');
      if (name === 'hold' && steps.length === toolResults.length) await released;
      if (name === 'write') steps.push(write(path, content.startsWith('"') ? unquote(content) : `${content}\n`));
      if (name === 'run') steps.push(shell(rest));
      if (name === 'answer') final.answer = unquote(rest);
      if (name === 'lines') final.answer = Array.from({ length: +rest }, (_, index) => `line ${index}`).join('\n');
      if (name === 'ask') final.questions.push({ text: question, options });
      if (name === 'summary') final.summary = { turn: rest, session: rest };
    }
    return steps[toolResults.length] ?? answer(final.answer, final);
  };
}

/** A world whose agent follows the directives in each prompt. With `puppet: false`, that agent is the real claude. */
export async function stage({ puppet = true, ...options } = {}) {
  // The default agent is the first by name, so the fake one's comes after the puppet's.
  const config = { agents: { stub: { command: process.execPath, args: [FAKE_AGENT] } } };
  const world = await createWorld({ puppet, config, ...options });
  let release;
  world.script.turn('', follow(new Promise((resolve) => (release = resolve))));
  return Object.assign(world, {
    /** Creates a session without waiting for its turn. */
    start: (prompt, params = {}) => world.request('session.create', { project: world.repo, prompt, ...params }),
    /** Ends every `!hold`. */
    release,
  });
}

/** An editor that shows the transcript of a session whose first turn is over. */
export async function openTranscript(neovim, prompt, { params, puppet = true, ...settings } = {}) {
  const world = await stage({ puppet });
  const session = await world.run(prompt, params);
  const editor = await startEditor(world, neovim, settings);
  await editor.command(`Agentty open ${session.id}`);
  await editor.sees('tokens');
  return { world, editor, session, id: session.id };
}

/** Opens the composer with `keys`, and waits until it takes text. */
export async function compose(editor, keys) {
  await editor.type(keys);
  await editor.until(`vim.bo.filetype == 'agentty-composer' and vim.fn.mode() == 'i'`);
}

/** Picks the entry of the stock `vim.ui.select` menu that starts with `label`. */
export async function select(editor, label) {
  const entry = new RegExp(`^(\\d+): ${label}[^]*Type number[^]*: ?$`, 'm');
  const [, number] = entry.exec(await editor.sees(entry));
  await editor.type(`${number}<CR>`);
}

/** What `:messages` holds of Neovim's and Lua's own errors. */
export async function errorsOf(editor) {
  const messages = await editor.lua(`return vim.fn.execute('messages')`);
  return messages.split('\n').filter((line) => /\bE\d+:|\.lua:\d+|Error /.test(line));
}
