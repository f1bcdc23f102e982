import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { writeFiles } from '../../test/support/sandbox.ts';
import { answer } from '../../test/support/script.ts';
import { FAKE_AGENT, medians, ms, now, shownAt, times } from '../measure.ts';

async function shell(world, script) {
  const [code] = await once(
    spawn('sh', ['-ec', script], { cwd: world.repo, env: world.env, stdio: ['ignore', 'ignore', 'inherit'] }),
    'exit',
  );
  if (code !== 0) throw new Error(`The baseline failed: ${script}`);
}

const SANDBOX = `--settings '{"sandbox":{"enabled":true}}'`;

const TYPING_MS = 3000;

export async function firstRequest(lab) {
  const world = await lab.world();
  const requestedAt = (prompt) =>
    new Promise((resolve) => world.script.turn(prompt, () => (resolve(now()), answer('Done.'))));
  // The title's own CLI must be gone before the next measurement.
  const finish = async (took) => {
    const { id } = (await world.request('session.list'))[0];
    await world.waitFor(id, ({ pending, utility_tokens }) => pending === 0 && utility_tokens.input > 0);
    return took;
  };
  const ours = (name, editor) => async (round) => {
    const [requested, began] = [requestedAt(`${name} ${round}.`), now()];
    await editor.command(`Agentty new ${name} ${round}.`);
    return finish((await requested) - began);
  };
  const composed = (editor) => async (round) => {
    const requested = requestedAt(`composed ${round}.`);
    await editor.command('Agentty new');
    await editor.type(`composed ${round}.`);
    await sleep(TYPING_MS);
    const began = now();
    await editor.type('<C-s>');
    return finish((await requested) - began);
  };
  const bare = (name, flags) => async (round) => {
    const [requested, began] = [requestedAt(`${name} ${round}.`), now()];
    const folder = join(world.dir, `${name}-${round}`);
    const cli = `claude -p --verbose --output-format stream-json ${flags}`;
    await shell(
      world,
      `git worktree add -q -b ${name}-${round} ${folder}; cd ${folder}; echo ${name} ${round}. | ${cli}`,
    );
    return (await requested) - began;
  };
  const unconfined = await lab.editor(world, { options: { agents: { claude: { env: { AGENTTY_SANDBOX: 'off' } } } } });
  const [open, plain, confined, boxed, typed] = await medians(
    11,
    ...[ours('open', unconfined), bare('plain', '')],
    ...[ours('confined', await lab.editor(world)), bare('boxed', SANDBOX)],
    composed(await lab.editor(world)),
  );
  const row = (work, time, name, baseline, most = 1.25) => [
    work,
    `${ms(time)}, ${times(time, baseline)}`,
    `${name}: ${ms(baseline)}`,
    `≤ ${most}×`,
    time <= most * baseline,
  ];
  return [
    row("Prompt to the model's first request, sandbox off", open, '`git worktree add` and `claude -p`', plain),
    row("The same with Claude's sandbox, the default", confined, 'the same, sandboxed', boxed),
    row('From the composer, after 3 s of typing, sandboxed', typed, 'the same, sandboxed', boxed, 1),
    row('That, against the CLI without its sandbox', typed, 'as in the first', plain),
  ];
}

// Passes the real CLI's output on, noting when its result went by.
const STAMPING_CLAUDE = `#!/usr/bin/env node
const child = require('child_process').spawn('claude', process.argv.slice(2), { stdio: ['inherit', 'pipe', 'inherit'] });
child.stdout.on('data', (chunk) => {
  const time = performance.timeOrigin + performance.now();
  process.stdout.write(chunk);
  if (/"type":"result"/.test(chunk) && /Reply/.test(chunk)) require('fs').writeFileSync(process.env.HOME + '/stamp', String(time));
});
child.on('close', (code) => process.exit(code));`;

export async function lastByte(lab) {
  const world = await lab.world({ config: { agents: { claude: { command: 'stamping-claude' } } } });
  writeFiles(world.bin, { 'stamping-claude': STAMPING_CLAUDE });
  const { id } = await world.run('hello');
  const editor = await lab.editor(world);
  await editor.command(`Agentty open ${id}`);
  await editor.sees('Done.');
  const turn = async (round) => {
    // An answer that comes first in the object is shown before its last byte.
    world.script.turn(`ask ${round}.`, { final: { questions: [], summary: null, answer: `Reply ${round}.` } });
    const shown = shownAt(editor, `Reply ${round}.`);
    await world.act('reply', id, { prompt: `ask ${round}.` });
    return (await shown) - Number(world.read('stamp', world.home));
  };
  const echo = async (round) => {
    await sleep(100);
    const [shown, began] = [shownAt(editor, `Echo ${round}.`), now()];
    await editor.lua('vim.api.nvim_echo({ { ... } }, false, {})', `Echo ${round}.`);
    return (await shown) - began;
  };
  const [time, floor] = await medians(11, turn, echo);
  return [
    [
      "Agent's last byte to the answer on screen",
      ms(time),
      `one call to the screen: ${ms(floor)}`,
      '≤ 20 ms',
      time <= 20,
    ],
  ];
}

export async function merge(lab) {
  const world = await lab.world(FAKE_AGENT);
  writeFiles(
    world.repo,
    Object.fromEntries(Array.from({ length: 50_000 }, (_, n) => [`d${n % 500}/f${n}.txt`, `${n}\n`])),
  );
  await shell(world, 'git config gc.auto 0; git add -A; git commit -qm Files; git gc -q');
  // Both start as a user would find them: with a base that has moved, and files older than the index.
  const settle = async (folder, name) => {
    world.commit({ [`base-${name}.txt`]: 'x\n' });
    await sleep(1100);
    await shell(world, `git status -s; git -C ${folder} status -s; sync`);
  };
  const editor = await lab.editor(world);
  const ours = async (round) => {
    const { id, worktree } = await world.run(`!write ours-${round}.txt x`);
    await settle(worktree, id);
    const began = now();
    await editor.command(`Agentty! merge ${id}`);
    await world.waitFor(id, ({ status, pending }) => status === 'Done' && pending === 0);
    return now() - began;
  };
  const script = async (round) => {
    const [folder, branch] = [join(world.dir, `script-${round}`), `script-${round}`];
    await shell(
      world,
      `git worktree add -q -b ${branch} ${folder}; cd ${folder}; echo x > ${branch}.txt; git add -A; git commit -qm x`,
    );
    await settle(folder, branch);
    const began = now();
    await shell(
      world,
      `git -C ${folder} add -A; git -C ${folder} rebase -q main; git merge -q --ff-only ${branch}; git worktree remove ${folder}; git branch -qd ${branch}`,
    );
    return now() - began;
  };
  const [plugin, baseline] = await medians(3, ours, script);
  return [
    [
      'Merge and clean up, 50,000 files',
      `${ms(plugin)}, ${times(plugin, baseline)}`,
      `the git commands in a script: ${ms(baseline)}`,
      '≤ 1.5×',
      plugin <= 1.5 * baseline,
    ],
  ];
}
