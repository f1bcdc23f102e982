import { mkdtempSync, realpathSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { unifiedDiff } from '../../src/agents/diffs.ts';
import { presentPermission } from '../../src/agents/turn/permission.ts';
import { asPrinted, Ends } from '../../src/agents/turn/plain-text.ts';

test('output is shown as a terminal would leave it', () => {
  const raw =
    '\x1b]0;title\x07\x1b[1;31mred\x1b[0m\r\n1%\r50%\r100%\r\x1b[K\n\x1b]8;;http://x\x1b\\link\x1b(B\0\tend\x1b[3';
  expect(asPrinted(raw)).toBe('red\n100%\nlink\tend');
});

test('of an endless output both ends are kept, and what is cut is counted exactly', () => {
  const ends = new Ends(1000);
  const lines = Array.from({ length: 50_000 }, (_, index) => `line ${index}\n`);
  for (const line of lines) ends.add(line);
  for (const limit of [100, 1000]) {
    const [head, cut, tail] = ends.read(limit).split(/\n\[cut: (\d+) characters\]\n/);
    expect([head.slice(0, 7), tail.slice(-11)]).toEqual(['line 0\n', 'line 49999\n']);
    expect(head.length + tail.length).toBeLessThanOrEqual(limit);
    expect(head.length + Number(cut) + tail.length).toBe(lines.join('').length);
  }
});

test('a diff has three lines of context, and true line numbers', () => {
  const before = 'a\nb\nc\nd\ne\nf\n';
  expect(unifiedDiff('p', before, before.replace('e', 'E\nEE'))).toBe(
    '--- a/p\n+++ b/p\n@@ -2,5 +2,6 @@\n b\n c\n d\n-e\n+E\n+EE\n f',
  );
  expect(unifiedDiff('p', '', 'new\n')).toBe('--- a/p\n+++ b/p\n@@ -0,0 +1,1 @@\n+new');
});

test('an approval hides nothing of a command, and "always" covers only ordinary files of the worktree', () => {
  const cwd = realpathSync(mkdtempSync(join(tmpdir(), 'agentty-')));
  onTestFinished(() => rmSync(cwd, { recursive: true }));
  symlinkSync('..', join(cwd, 'out'));
  expect(presentPermission({ title: 't', command: 'rm x\r\x1b[Kls' }, cwd).detail).toBe('rm x<d><1b>[Kls');
  const covered = (...paths) => presentPermission({ title: 't', paths }, cwd).always !== undefined;
  expect(covered('src/new/a.ts', join(cwd, 'b.ts'))).toBe(true);
  expect(
    ['../a', `${cwd}-other/a`, '.git', 'a/.claude/settings.json', 'out/a'].filter((path) => covered('b.ts', path)),
  ).toEqual([]);
});
