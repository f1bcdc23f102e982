// A few sessions at different stages, and an editor that shows one of them in the middle of a turn.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { launchEditor } from '../../test/support/neovim.ts';
import { buildPlugin, copyPlugin } from '../../test/support/plugin-copy.ts';
import { createSandbox } from '../../test/support/sandbox.ts';
import { answer, gate, shell, write } from '../../test/support/script.ts';
import { tools } from '../../test/support/tools.ts';

const CHECKOUT = `import { charge } from './billing.js';

export function checkout(request) {
  return charge(request.account, request.cart);
}
`;
const TEST = `import { checkout } from '../src/checkout.js';

const request = { account: 'a', address: '::1', cart: [] };
const statuses = Array.from({ length: 11 }, () => checkout(request).status);
if (statuses.at(-1) !== 429) console.log(\`FAIL test/checkout.js:5  expected 429, got \${statuses.at(-1)}\`);
process.exitCode = statuses.at(-1) === 429 ? 0 : 1;
`;
const FILES = {
  'package.json': '{ "type": "module" }\n',
  'src/billing.js': 'export const charge = () => ({ status: 200 });\n',
  'src/checkout.js': CHECKOUT,
  'test/checkout.js': TEST,
};
const LIMITER = `const taken = new Map();

export function take(key) {
  taken.set(key, (taken.get(key) ?? 0) + 1);
  return taken.get(key) <= 10;
}
`;
const code = (lines) => '// …\n'.repeat(lines);
const tool = (name, input, rest) => ({ tool: { name, input }, usage: { input_tokens: 61_000 }, ...rest });
const todo = (subject) => tool('TaskCreate', { subject, description: subject });
const reach = (taskId, status) => tool('TaskUpdate', { taskId, status });

function start(world, title, steps, params) {
  world.script.turn(title, ...steps);
  world.script.on('commit', title, answer(title));
  return world.request('session.create', { project: world.repo, prompt: title, ...params });
}

async function startOthers(world) {
  const finish = async (...args) => world.settled((await start(world, ...args)).id);
  await world.set('check_command', 'true');
  const questions = [{ text: 'Keep the old exports?', options: ['Yes', 'No'] }];
  await finish('Drop the importer', [answer('', { questions })]);
  const rounding = await finish('Fix rounding', [write('src/invoice.js', code(61)), answer('Done.')]);
  await world.act('check', rounding.id);
  await finish('Show totals', [write('src/totals.js', code(9)), answer('Done.')], { parent: rounding.id });
  const held = gate();
  await start(world, 'Move to Redis', [write('src/redis.js', code(140)), held], { model: 'claude/sonnet' });
  await held.reached;
}

/** A turn that fails a test, is steered, and is left in the middle of a sentence. */
async function startLiveTurn(world) {
  const read = (path, rest) => tool('Read', { file_path: path }, rest);
  const testing = gate(shell('node test/checkout.js'));
  const guarded = '  if (!take(request.account)) return { status: 429 };\n  return charge(';
  const session = await start(world, 'Add rate limiting to checkout', [
    ...['Write the bucket', 'Wire it in', 'Document the header'].map(todo),
    read('src/checkout.js', {
      thought: 'Is there middleware?',
      prose: 'I will see how a request reaches the handler.',
    }),
    ...['src/billing.js', 'test/checkout.js'].map((path) => read(path)),
    { ...write('src/limit.js', LIMITER), prose: 'There is no middleware yet, so I will add a **token bucket**.' },
    reach('1', 'completed'),
    reach('2', 'in_progress'),
    testing,
  ]);
  const edit = { file_path: 'src/checkout.js', old_string: '  return charge(', new_string: guarded };
  world.script.turn('Key it by account', (request) =>
    request.history.includes('take(request.account)')
      ? { ...answer(''), prose: ['Next I will add a `Retry-After` header, so that ', () => new Promise(() => {})] }
      : tool('Edit', edit, { prose: 'Switching the key to the account id.' }),
  );
  await testing.reached;
  await world.request('session.steer', { id: session.id, prompt: 'Key it by account, not by address' });
  testing.open();
  return session;
}

export async function playScene() {
  const plugin = mkdtempSync(join(tmpdir(), 'agentty-plugin-'));
  const world = await createSandbox({ plugin: buildPlugin(copyPlugin(plugin)), files: FILES });
  let editor;
  try {
    await startOthers(world);
    const { id } = await startLiveTurn(world);
    const init = `vim.o.termguicolors, vim.o.laststatus, vim.o.cmdheight = true, 0, 0 vim.notify = function() end`;
    editor = await launchEditor(world, tools.neovims.at(-1), { init, columns: 116, rows: 31 });
    await editor.type(`:Agentty toggle<CR>:Agentty open ${id}<CR>`);
    await editor.sees('Retry-After', 'steered');
    await editor.type('?✓ Edit<CR>za:nohlsearch<CR>G');
    await editor.sees('+  if (!take', /Writing +\d+s/);
    return { ...editor.grid };
  } finally {
    await editor?.kill();
    await world.close();
    rmSync(plugin, { recursive: true, force: true });
  }
}
