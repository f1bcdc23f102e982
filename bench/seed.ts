// Fills a data folder directly, since thousands of real turns would take hours.
import { join } from 'node:path';
import { openStore } from '../src/store/index.ts';

async function withStore(world, body) {
  await world.stopHost();
  const store = openStore(join(world.root, 'agentty-nvim.sqlite'));
  store.transaction(() => body(store));
  store.close();
}

/** Copies of one real session, of which `open` are in Review and the rest Done. */
export async function seedSessions(world, { stored, open }) {
  const { id } = await world.run('A session\n!summary - Did the work');
  await withStore(world, (store) => {
    const model = { ...store.sessions.get(id), workspace: 'removed' };
    for (let n = 1; n < stored; n += 1) {
      const copy = {
        ...model,
        id: n.toString(16).padStart(8, '0'),
        title: `Seeded session ${n}`,
        status: n < open ? 'Review' : 'Done',
      };
      store.sessions.add(copy);
      store.usage.add(copy.id, store.usage.of(id)[0]);
      store.transcripts.append(copy.id, { kind: 'prompt', text: copy.title });
    }
  });
}

const PARAGRAPH = [
  '## A heading',
  '',
  'Some **prose** with `code` and src/file.ts:12 in it.',
  '- a list item',
  '',
  '```ts',
  'const total = items.length + 1;',
  'return total;',
  '```',
  '',
];
export const markdown = (lines) => Array.from({ length: lines }, (_, n) => PARAGRAPH[n % PARAGRAPH.length]);

/** A session whose answers hold `lines` lines of Markdown, 100 to a turn. It starts with FIRST and ends with LAST. */
export async function seedTranscript(world, lines) {
  const { id } = await world.run('FIRST');
  await withStore(world, ({ transcripts }) => {
    for (let turn = 0; turn < lines / 100; turn += 1) {
      transcripts.append(id, { kind: 'prompt', text: `Prompt ${turn}` });
      transcripts.append(id, { kind: 'answer', text: markdown(100).join('\n') });
    }
    transcripts.append(id, { kind: 'answer', text: 'LAST' });
  });
  await world.request('host.info');
  return id;
}
