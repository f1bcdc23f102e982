import { spawnSync } from 'node:child_process';
import { copyFileSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, relative } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { checkout } from '../support/plugin-copy.ts';
import { writeFiles } from '../support/world.ts';

const WORKFLOWS = 'landing turns review publishing sessions commits prompting worktree projects engine'.split(' ');
/** Each may import only those in later rows. */
const ORDER = [
  ['host', 'cli'],
  ...WORKFLOWS.map((name) => [`workflows/${name}`]),
  ['agents', 'git', 'forge', 'store'],
  ['process', 'protocol'],
  ['domain'],
];

test('the linter refuses every import against the order, and a cycle', () => {
  const folder = mkdtempSync(join(tmpdir(), 'agentty-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  copyFileSync(join(checkout, '.oxlintrc.json'), join(folder, '.oxlintrc.json'));
  const files = { 'src/domain/hen.ts': "export * from './egg.ts';", 'src/domain/egg.ts': "export * from './hen.ts';" };
  const top = readdirSync(join(checkout, 'src/workflows')).filter((name) => name.endsWith('.ts'));
  ORDER.forEach((row, index) => {
    const above = ORDER.slice(0, index).flatMap((names) => names.map((name) => `${name}/any.ts`));
    for (const from of index > 0 ? row : [])
      for (const to of [...above, ...top.map((name) => `workflows/${name}`)])
        files[`src/${from}/to-${to.replaceAll('/', '-')}`] = `export { a } from '${relative(from, to)}';`;
  });
  writeFiles(folder, { ...files, 'src/workflows/landing/allowed.ts': "export { a } from '../turns/any.ts';" });
  const { stdout } = spawnSync(join(checkout, 'node_modules/.bin/oxlint'), ['-f', 'json'], {
    cwd: folder,
    maxBuffer: 1e8,
  });
  const refused = JSON.parse(stdout).diagnostics.filter(({ code }) => /no-restricted-imports|no-cycle/.test(code));
  expect([...new Set(refused.map(({ filename }) => filename))].toSorted()).toEqual(Object.keys(files).toSorted());
});
