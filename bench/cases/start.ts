import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { until } from '../../test/support/sandbox.ts';
import { medians, ms, times } from '../measure.ts';

export async function startup(lab) {
  const world = await lab.world();
  const log = join(world.dir, 'startup.log');
  const startupTime = (pattern) => () => {
    rmSync(log, { force: true });
    spawnSync(
      lab.neovim.path,
      ['--headless', '--clean', '--cmd', `set rtp^=${world.plugin}`, '--startuptime', log, '+q'],
      { env: world.env },
    );
    return Number(pattern.exec(readFileSync(log, 'utf8'))[1]);
  };
  const [added, whole] = await medians(
    21,
    startupTime(/^\S+ +(\S+) .*plugin\/agentty\.lua$/m),
    startupTime(/^(\S+) .*NVIM STARTED/m),
  );
  const editor = await lab.editor(world);
  const modules = await editor.lua(
    "return #vim.tbl_filter(function(name) return name:find('^agentty') end, vim.tbl_keys(package.loaded))",
  );
  const processes = existsSync(world.root) ? 1 : 0;
  const measured = `${ms(added)}, ${modules} modules, ${processes} processes`;
  return [
    [
      'Neovim start-up',
      measured,
      `${ms(whole)} in all`,
      'under 0.5 ms; none; none',
      added < 0.5 && modules + processes === 0,
    ],
  ];
}

export async function coldHost(lab) {
  const world = await lab.world();
  const editor = await lab.editor(world);
  const timed = async (call) => {
    await editor.lua(`
      _G.took = nil
      local began = vim.uv.hrtime()
      local function done() _G.took = (vim.uv.hrtime() - began) / 1e6 end
      ${call}`);
    return until(() => editor.lua('return _G.took'));
  };
  const cold = async () => {
    const took = await timed("require('agentty').request('host.info', {}, done)");
    await world.stopHost();
    await editor.until("not require('agentty.host.state').connected");
    return took;
  };
  const [host, node] = await medians(15, cold, () => timed("vim.system({ 'node', '-e', '0' }, {}, done)"));
  return [
    [
      'Cold host to first reply',
      `${ms(host)}, ${times(host, node)}`,
      `\`node -e 0\`: ${ms(node)}`,
      '≤ 3×',
      host <= 3 * node,
    ],
  ];
}
