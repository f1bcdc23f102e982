import { setTimeout as sleep } from 'node:timers/promises';
import { writeFiles } from '../../test/support/sandbox.ts';
import { cpuMilliseconds, FAKE_AGENT, ms, now, percentile, residentMegabytes, stallsDuring } from '../measure.ts';

const STORM_SECONDS = 60;
const IDLE_SECONDS = 90;

async function typeFor(editor, seconds) {
  for (let key = 1, end = now() + seconds * 1000; now() < end; key += 1) {
    await editor.type(key % 40 === 0 ? '<CR>' : 'a');
    await sleep(80);
  }
}

/** `count` sessions follow `directive` while the user types beside the list and one of their transcripts. */
async function underLoad(lab, { work, count, directive, stallMs, megabytes, flat = true }) {
  const world = await lab.world(FAKE_AGENT);
  const { pid } = await world.request('host.info');
  const prompt = `Storm\n!wait ${world.dir}/go\n${directive} ${(STORM_SECONDS + 5) * 1000}`;
  const sessions = [];
  for (let n = 0; n < count; n += 1)
    sessions.push(await world.request('session.create', { project: world.repo, prompt }));
  for (const { id } of sessions) await world.waitFor(id, ({ utility_tokens }) => utility_tokens.input > 0);
  const editor = await lab.editor(world, { columns: 200 });
  await editor.command('vertical Agentty');
  await editor.sees(`Working (${count})`);
  await editor.command(`vertical Agentty open ${sessions[0].id}`);
  await editor.sees('▎Storm');
  await editor.type(':vnew<CR>i');

  const calm = await stallsDuring(editor, () => typeFor(editor, 5));
  writeFiles(world.dir, { go: '' });
  const memory = [];
  const stalls = await stallsDuring(editor, async () => {
    for (let part = 0; part < 6; part += 1) {
      await typeFor(editor, STORM_SECONDS / 6);
      memory.push(Math.round(residentMegabytes(pid)));
    }
  });
  const [p99, most] = [percentile(stalls, 0.99), Math.max(...memory)];
  return [
    [
      `${count} sessions ${work}, while typing`,
      `99% of stalls under ${ms(p99)}`,
      `without the events: ${ms(percentile(calm, 0.99))}`,
      `< ${stallMs} ms`,
      p99 < stallMs,
    ],
    [
      'The host meanwhile, every 10 s',
      `${memory.join(', ')} MB`,
      '',
      `< ${megabytes} MB${flat ? ', flat' : ''}`,
      most < megabytes && (!flat || memory.at(-1) < 1.1 * memory[1]),
    ],
  ];
}

const STREAMING = { work: 'streaming prose and output, 40 pieces a second each', directive: '!stream 40' };

export const storm = (lab) =>
  underLoad(lab, { work: 'at 200 events a second', count: 32, directive: '!events 200', stallMs: 16, megabytes: 150 });
export const streaming = (lab) => underLoad(lab, { ...STREAMING, count: 32, stallMs: 8, megabytes: 200 });
export const hundredStreaming = (lab) =>
  underLoad(lab, { ...STREAMING, count: 100, stallMs: 16, megabytes: 300, flat: false });

const ACTIVE_TIMERS = `
  local count = 0
  vim.uv.walk(function(handle) count = count + (handle:get_type() == 'timer' and handle:is_active() and 1 or 0) end)
  return count + #vim.fn.timer_info()`;

export async function idle(lab) {
  const world = await lab.world(FAKE_AGENT);
  for (let n = 0; n < 10; n += 1) await world.run(`Session ${n}\n!write f${n}.txt x`);
  await world.stopHost();
  const editor = await lab.editor(world);
  const before = await editor.lua(ACTIVE_TIMERS);
  await editor.command('Agentty');
  await editor.sees('Session 9');
  const { pid } = await world.request('host.info');
  await sleep(5000);
  const cpu = cpuMilliseconds(pid);
  await sleep(IDLE_SECONDS * 1000);
  const share = (100 * (cpuMilliseconds(pid) - cpu)) / (IDLE_SECONDS * 1000);
  const timers = await editor.lua(ACTIVE_TIMERS);
  const measured = `${timers} timers in Neovim; host at ${share.toFixed(2)}% CPU`;
  return [
    [
      'Idle, with the list of 10 sessions open',
      measured,
      `${before} timers before`,
      'none; < 0.5%',
      timers === before && share < 0.5,
    ],
  ];
}
