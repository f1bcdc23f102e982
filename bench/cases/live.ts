import { statSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { writeFiles } from '../../test/support/sandbox.ts';
import { answer } from '../../test/support/script.ts';
import { FAKE_AGENT, longestStall, ms, now, percentile, residentMegabytes, scroll, shownAt } from '../measure.ts';

const WORDS = 40;

export async function word(lab) {
  const world = await lab.world();
  const { id } = await world.run('hello');
  const editor = await lab.editor(world);
  await editor.command(`Agentty open ${id}`);
  await editor.sees('● Review');
  const delays = [];
  const timed = (text) => async () => {
    await sleep(150);
    const began = now();
    void shownAt(editor, text).then((time) => delays.push(time - began));
  };
  const prose = Array.from({ length: WORDS }, (_, n) => [timed(`word${n}.`), `word${n}. `]).flat();
  world.script.turn('talk', { ...answer('Done.'), prose: [...prose, () => sleep(500)] });
  await world.act('reply', id, { prompt: 'talk' });
  const [median, worst] = [percentile(delays, 0.5), percentile(delays, 0.95)];
  const measured = `${ms(median)}; 95% under ${ms(worst)}`;
  return [['A word from the model to the screen, through Claude', measured, '', '≤ 50 ms', worst <= 50]];
}

export async function manyCalls(lab) {
  const world = await lab.world(FAKE_AGENT);
  const { id } = await world.run('FIRST\n!runs 10000');
  const stalls = [];
  for (let round = 0; round < 5; round += 1) {
    const editor = await lab.editor(world);
    stalls.push(
      await longestStall(editor, async () => {
        await editor.command(`Agentty open ${id}`);
        await editor.sees('make part10000');
        await scroll(editor, '<C-b>');
        await editor.until("vim.fn.getline(1) == 'FIRST'");
        await editor.type('gg');
        await scroll(editor, '<C-f>');
      }),
    );
    await editor.kill();
  }
  const stall = percentile(stalls, 0.5);
  return [['Open and scroll 10,000 tool calls', `longest stall ${ms(stall)}`, '', '≤ 16 ms', stall <= 16]];
}

export async function hugeOutput(lab) {
  const world = await lab.world(FAKE_AGENT);
  const { pid } = await world.request('host.info');
  const prompt = `Print\n!wait ${world.dir}/go\n!start yes\n!spew 100\n!end 1`;
  const { id } = await world.request('session.create', { project: world.repo, prompt });
  const editor = await lab.editor(world);
  await editor.command(`Agentty open ${id}`);
  await editor.sees('x stop');
  const memory = [residentMegabytes(pid)];
  const sampler = setInterval(() => memory.push(residentMegabytes(pid)), 50);
  const stall = await longestStall(editor, async () => {
    writeFiles(world.dir, { go: '' });
    await editor.sees('exit 1', '● Review');
  });
  clearInterval(sampler);
  await world.stopHost();
  const [most, stored] = [Math.max(...memory), statSync(join(world.root, 'agentty-nvim.sqlite')).size / 2 ** 20];
  return [
    ['A command that prints 100 MB', `longest stall ${ms(stall)}`, '', '≤ 16 ms', stall <= 16],
    [
      'The host and its database meanwhile',
      `${most.toFixed(0)} MB at most; ${stored.toFixed(1)} MB`,
      `${memory[0].toFixed(0)} MB before`,
      '< 200 MB; < 5 MB',
      most < 200 && stored < 5,
    ],
  ];
}
