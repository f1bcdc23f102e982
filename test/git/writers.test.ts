import { mkdirSync, mkdtempSync, readdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { deleteUnchanged, placeMark } from '../../src/git/removal/writers.ts';

// GNU find, made to compare whole seconds, as BusyBox's does and Apple's has done.
vi.mock('../../src/process/run.ts', async (original) => {
  const real = await original();
  const isComparison = (arg) => process.platform === 'linux' && /^-c?newer$/.test(arg);
  const coarse = (arg, index, args) => {
    if (isComparison(arg)) return arg === '-newer' ? '-newermt' : '-newerct';
    return isComparison(args[index - 1]) ? `@${Math.floor(statSync(arg).mtimeMs / 1000)}.999999999` : arg;
  };
  return { ...real, runProgram: (program, args, options) => real.runProgram(program, args.map(coarse), options) };
});

test('a write just after the mark is kept, also by a find that knows only whole seconds', async () => {
  const dir = mkdtempSync(join(tmpdir(), 'agentty-mark-'));
  onTestFinished(() => rmSync(dir, { recursive: true }));
  const [folder, mark] = [join(dir, 'worktree'), join(dir, 'mark')];
  mkdirSync(folder);
  writeFileSync(join(folder, 'saved.txt'), 'saved\n');
  await placeMark(mark);
  writeFileSync(join(folder, 'late.txt'), 'late\n');
  await deleteUnchanged(folder, mark);
  expect(readdirSync(folder)).toEqual(['late.txt']);
});
