import { existsSync, readdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { expect, test } from 'vitest';
import { copyPlugin } from '../support/plugin-copy.ts';
import { tools } from '../support/tools.ts';
import { createWorld, writeFiles } from '../support/world.ts';

const REPORT = `
local function report(facts)
  io.stdout:write('\\n', vim.json.encode(facts))
  vim.cmd('qall!')
end
local request = require('agentty').request
local function settled(id)
  while request('session.get', { id = id }).pending > 0 do vim.wait(50) end
  return request('session.get', { id = id })
end
local facts = { cwd = vim.fn.getcwd(), view = vim.api.nvim_buf_get_name(0), label = vim.o.tabline, path = vim.env.PATH }
local ok, problem = pcall(function()
  if not vim.g.agentty then return end
  request('model.list', {})
  local id = request('session.create', { project = facts.cwd, prompt = 'add a greeting' }).id
  local session = settled(id)
  if session.status == 'Question' then
    request('session.answer', { id = id, answers = vim.tbl_map(function() return 'any' end, session.questions) })
    settled(id)
  end
  request('session.merge', { id = id })
  facts.session, facts.host = settled(id), request('host.info', {})
end)
report(ok and facts or { problem = problem })
`;

/** Runs scripts/start.mjs of an unbuilt copy as `npm start` does, and returns what the editor saw. */
async function start(world, ...args) {
  const script = join(copyPlugin(join(world.dir, 'the plugin')), 'scripts', 'start.mjs');
  symlinkSync(tools.neovims[0].path, join(world.bin, 'nvim'));
  writeFiles(world.home, { 'report.lua': REPORT });
  const env = {
    ...world.env,
    AGENTTY_DEMO_PACE: '0',
    INIT_CWD: world.repo,
    PATH: `/npm/node-gyp-bin:${world.env.PATH}`,
  };
  const headless = ['--headless', '-c', 'luafile ~/report.lua'];
  const { stdout } = await execa('node', [script, ...args, ...headless], { env, extendEnv: false, stdin: 'ignore' });
  return JSON.parse(stdout.split('\n').at(-1));
}

test('with an agent CLI, it builds and opens the list where it was run', async () => {
  const world = await createWorld();
  const facts = await start(world);
  expect(facts).toEqual({ cwd: world.repo, view: expect.stringMatching(/^agentty:/), label: '', path: world.env.PATH });
});

test.each([
  ['with no agent CLI', []],
  ['with --demo', ['--demo']],
])('%s, a labelled scripted agent lands a commit, and nothing is left', async (_name, args) => {
  const world = await createWorld({ clis: [] });
  if (args.length > 0) writeFiles(world.bin, { claude: '#!/bin/sh\ntouch "$HOME/claude-ran"\n' });
  const facts = await start(world, ...args);
  expect(facts).toMatchObject({
    label: expect.stringContaining('scripted'),
    session: { status: 'Done', model: 'demo/scripted' },
  });
  expect(existsSync(join(world.home, 'claude-ran'))).toBe(false);
  expect(existsSync(world.root)).toBe(false);
  expect(readdirSync(world.env.TMPDIR).filter((name) => name.startsWith('agentty-demo'))).toEqual([]);
});
