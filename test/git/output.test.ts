import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { examine } from '../../src/domain/doubts.ts';
import { readBlobs } from '../../src/git/blobs.ts';
import { changedFiles } from '../../src/git/diffs.ts';
import { Git } from '../../src/git/git.ts';
import { keepsAll } from '../../src/git/replay.ts';
import { treeChanges, treeWithout } from '../../src/git/trees.ts';

const name = fc
  .array(fc.constantFrom('a', 'é', '語', ' ', '\t', '\n', '"', '\\', ':', '-', '*', '=>', '{', '100644'), {
    minLength: 1,
    maxLength: 4,
  })
  .map((parts) => parts.join(''));
const files = fc.dictionary(name, fc.uint8Array({ maxLength: 12 }).map(Buffer.from), { maxKeys: 4 });

test("git's account of two trees is read whole, whatever the names and bytes", async () => {
  const cwd = mkdtempSync(join(tmpdir(), 'agentty-'));
  onTestFinished(() => rmSync(cwd, { recursive: true }));
  const env = { PATH: '/usr/bin:/bin', HOME: cwd, GIT_CONFIG_NOSYSTEM: '1' };
  const plain = (input, ...args) => execFileSync('git', args, { cwd, env, input }).toString().trim();
  const entry = ([path, bytes]) => `100644 blob ${plain(bytes, 'hash-object', '-w', '--stdin')}\t${path}\0`;
  const treeOf = (contents) => plain(Object.entries(contents).map(entry).join(''), 'mktree', '-z');
  plain('', 'init', '-q', '-b', 'main');
  const git = new Git(cwd, { caller: { env, config: { git_timeout: 60 } } });

  const property = fc.asyncProperty(files, files, async (before, edits) => {
    const after = { ...Object.fromEntries(Object.entries(before).slice(1)), ...edits };
    const [from, to] = [treeOf(before), treeOf(after)];
    const differing = Object.keys({ ...before, ...after }).filter(
      (path) => !before[path]?.equals(after[path] ?? Buffer.alloc(13)),
    );
    const changes = await treeChanges(git, from, to);
    expect(changes.map(({ path }) => path).toSorted()).toEqual(differing.toSorted());
    const named = (await changedFiles(git, from, to)).flatMap(({ path, old_path }) => [path, old_path ?? []].flat());
    expect(named.toSorted()).toEqual(differing.toSorted());
    const written = changes.filter(({ now }) => now);
    expect(
      await readBlobs(
        git,
        written.map(({ now }) => now.object),
      ),
    ).toEqual(written.map(({ path }) => after[path]));
    expect(await treeWithout(git, to, changes)).toBe(from);
  });
  await fc.assert(property, { seed: 1, numRuns: 30 });
});

const lines = (prefix) =>
  fc
    .array(
      fc.nat(5).map((n) => `${prefix}${n}\n`),
      { maxLength: 3 },
    )
    .map((each) => each.join(''));

test('a resolution may put anything between the agreed parts, and may not touch them', () => {
  const property = fc.property(
    fc.array(fc.tuple(lines('kept'), lines('new')), { minLength: 2, maxLength: 4 }),
    (pairs) => {
      const parts = pairs.map(([agreed]) => agreed);
      const text = pairs.flat().slice(0, -1).join('');
      expect(keepsAll(text, parts)).toBe(true);
      if (text.includes('kept')) expect(keepsAll(text.replace('kept', 'other'), parts)).toBe(false);
    },
  );
  fc.assert(property, { seed: 1, numRuns: 500 });
});

test('markers are counted with any line ending, and never in prose', () => {
  const prose = fc.array(fc.constantFrom('Title', '=======', '<<<<<<', '> > >', '', ' <<<<<<< a', '>>>>>>>'));
  const property = fc.property(prose, fc.constantFrom('\n', '\r\n'), (text, ending) => {
    const count = (all) => examine(Buffer.from(all.join(ending))).markers;
    expect([count(text), count([...text, '<<<<<<< HEAD', 'a', '=======', 'b', '>>>>>>> other'])]).toEqual([0, 2]);
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
});
