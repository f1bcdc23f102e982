import { setTimeout as sleep } from 'node:timers/promises';
import { until, writeFiles } from '../../test/support/sandbox.ts';
import { FAKE_AGENT, longestStall, medians, ms, now, scroll, shownAt, times } from '../measure.ts';
import { markdown, seedSessions, seedTranscript } from '../seed.ts';

const hasLines = (editor, count) => editor.until(`vim.api.nvim_buf_line_count(0) >= ${count}`);

async function paintList(lab, counts) {
  const world = await lab.world(FAKE_AGENT);
  await seedSessions(world, counts);
  await world.request('host.info');
  const [time] = await medians(9, async () => {
    const editor = await lab.editor(world);
    const [shown, began] = [shownAt(editor, 'Seeded session'), now()];
    await editor.command('Agentty');
    const took = (await shown) - began;
    await editor.quit();
    return took;
  });
  await world.stopHost();
  return time;
}

export async function list(lab) {
  const few = await paintList(lab, { stored: 2, open: 2 });
  const thousand = await paintList(lab, { stored: 1000, open: 50 });
  const tenThousand = await paintList(lab, { stored: 10_000, open: 50 });
  const allOpen = await paintList(lab, { stored: 1000, open: 1000 });
  const manyOpen = await paintList(lab, { stored: 10_000, open: 10_000 });
  const baseline = `2 sessions: ${ms(few)}`;
  return [
    ['Attach and paint the list, 1,000 sessions (50 open)', ms(thousand), baseline, '≤ 50 ms', thousand <= 50],
    [
      'The same with 10,000 (50 open)',
      `${ms(tenThousand)}, ${times(tenThousand, thousand)}`,
      ms(thousand),
      '≤ 2×',
      tenThousand <= 2 * thousand,
    ],
    ['The same with 1,000, all open', ms(allOpen), baseline, '≤ 50 ms', allOpen <= 50],
    [
      'The same with 10,000, all open',
      `${ms(manyOpen)}, ${times(manyOpen, allOpen)}`,
      ms(allOpen),
      '≤ 2×',
      manyOpen <= 2 * allOpen,
    ],
  ];
}

/** The median, over fresh editors, of the longest stall during `act`. */
async function stallInFreshEditors(lab, world, act, prepare = () => {}) {
  const [stall] = await medians(5, async (round) => {
    const editor = await lab.editor(world);
    await prepare(editor);
    const longest = await longestStall(editor, () => act(editor, round));
    await editor.kill();
    return longest;
  });
  return stall;
}

async function plainEdit(lab, world, name, text) {
  writeFiles(world.dir, { [name]: text });
  const stall = await stallInFreshEditors(lab, world, async (editor) => {
    await editor.command(`edit + ${world.dir}/${name}`);
    await hasLines(editor, 2);
    await sleep(300);
  });
  return `\`:edit\` of the same: ${ms(stall)}`;
}

export async function hugeTranscript(lab) {
  const world = await lab.world(FAKE_AGENT);
  const id = await seedTranscript(world, 100_000);
  const stall = await stallInFreshEditors(lab, world, async (editor) => {
    await editor.command(`Agentty open ${id}`);
    await editor.sees('LAST');
    await editor.until("table.concat(vim.api.nvim_buf_get_lines(0, 0, 3, false)):find('FIRST')");
    await hasLines(editor, 100_000);
    await editor.type('gg');
    await editor.sees('▎FIRST');
  });
  const baseline = await plainEdit(lab, world, 'long.md', markdown(100_000).join('\n'));
  return [['Open a 100,000-line transcript', `longest stall ${ms(stall)}`, baseline, '≤ 50 ms', stall <= 50]];
}

export async function hugeDiff(lab) {
  const world = await lab.world(FAKE_AGENT);
  const { id, worktree } = await world.run('talk');
  const body = Array.from({ length: 100 }, (_, n) => `export const value${n} = ${n};\n`).join('');
  writeFiles(worktree, {
    ...Object.fromEntries(Array.from({ length: 500 }, (_, n) => [`src/f${n}.ts`, body])),
    'z.txt': 'LAST\n',
  });
  const stall = await stallInFreshEditors(lab, world, async (editor, round) => {
    await editor.command(`Agentty diff ${id}`);
    await editor.until("vim.fn.getline('$') == '+LAST'");
    await until(() => editor.groupsAt('const value9 ').length > 1);
    await scroll(editor, '<C-f>');
    await editor.type('G');
    writeFiles(worktree, { 'src/f0.ts': `${body}// ${round}\n`, 'z.txt': `round ${round}\nLAST\n` });
    await editor.sees(`+round ${round}`);
  });
  const baseline = await plainEdit(lab, world, 'long.diff', (await world.request('session.diff', { id })).patch);
  return [
    [
      'Open, scroll and refresh a 50,000-line diff, highlighted',
      `longest stall ${ms(stall)}`,
      baseline,
      '≤ 16 ms',
      stall <= 16,
    ],
  ];
}

async function appendStall(lab, lines) {
  const world = await lab.world(FAKE_AGENT);
  const id = await seedTranscript(world, lines);
  const editor = await lab.editor(world);
  await editor.command(`Agentty open ${id}`);
  await hasLines(editor, lines);
  const [stall] = await medians(9, async (round) => {
    await editor.command('Agentty reply');
    await editor.until("vim.fn.mode() == 'i'");
    await editor.type(`!answer "Reply\\u0020${round}."`);
    await editor.sees('!answer');
    return longestStall(editor, async () => {
      await editor.type('<C-s>');
      await editor.sees(`Reply ${round}.`);
      await world.settled(id);
    });
  });
  return stall;
}

export async function append(lab) {
  const [short, long] = [await appendStall(lab, 100), await appendStall(lab, 10_000)];
  return [
    [
      'Submit and append at 10,000 lines',
      `longest stall ${ms(long)}`,
      `at 100 lines: ${ms(short)}`,
      '≤ 16 ms',
      long <= 16,
    ],
  ];
}
