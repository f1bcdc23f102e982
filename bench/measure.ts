import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

export const FAKE_AGENT = {
  clis: [],
  config: {
    agents: {
      fake: { command: process.execPath, args: [join(import.meta.dirname, '../test/support/fake-agent.mjs')] },
    },
  },
};

export const now = () => performance.timeOrigin + performance.now();
export const ms = (value) => `${value.toFixed(value < 1 ? 2 : value < 20 ? 1 : 0)} ms`;
export const times = (value, baseline) => `${(value / baseline).toFixed(2)}×`;

export function percentile(values, share) {
  return values.toSorted((a, b) => a - b)[Math.min(values.length - 1, Math.floor(values.length * share))];
}

/** Runs the measurements in turn, `rounds` times after one warm-up, and resolves to the median of each. */
export async function medians(rounds, ...measurements) {
  const samples = measurements.map(() => []);
  for (let round = 0; round <= rounds; round += 1) {
    for (const [index, measure] of measurements.entries()) samples[index].push(await measure(round));
  }
  return samples.map((values) => percentile(values.slice(1), 0.5));
}

/** Resolves to the time of the redraw that first shows `text`. */
export function shownAt(editor, text) {
  return new Promise((resolve) => {
    const look = (method) => {
      const time = now();
      if (method !== 'redraw' || !editor.screen().includes(text)) return;
      editor.nvim.off('notification', look);
      resolve(time);
    };
    editor.nvim.on('notification', look);
  });
}

/** Pages through a window as a held key would. */
export async function scroll(editor, key) {
  for (let page = 0; page < 30; page += 1) {
    await editor.type(key);
    await sleep(35);
  }
}

// A stall is how long a callback that is due waits for the main loop, as a key would. Redrawing counts.
const PROBE = `
  local gaps, last, timer, due = {}, vim.uv.hrtime(), vim.uv.new_timer(), false
  timer:start(1, 1, function()
    if due then return end
    due = true
    vim.schedule(function()
      local time = vim.uv.hrtime()
      gaps[#gaps + 1], last, due = (time - last) / 1e6, time, false
    end)
  end)
  _G.end_probe = function()
    timer:close()
    gaps[#gaps + 1] = (vim.uv.hrtime() - last) / 1e6
    return gaps
  end`;

/** Resolves to every stall of the editor's main loop, in milliseconds, while `body` runs. */
export async function stallsDuring(editor, body) {
  await editor.lua(PROBE);
  await body();
  return editor.lua('return end_probe()');
}

export const longestStall = async (editor, body) => percentile(await stallsDuring(editor, body), 1);

/** Linux only, as is the next. */
export const residentMegabytes = (pid) =>
  Number(/VmRSS:\s+(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1]) / 1024;

/** With its children's, such as git's. */
export function cpuMilliseconds(pid) {
  const ticks = readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ')[1].split(' ').slice(11, 15);
  return ticks.reduce((sum, each) => sum + Number(each) * 10, 0);
}
