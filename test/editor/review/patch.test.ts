import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { startEditor } from '../../support/editor.ts';
import { tools } from '../../support/tools.ts';
import { puppetWorld, writeFiles } from '../../support/world.ts';

// Lines that look like a patch's own.
const TRAPS = [
  '',
  ' ',
  '-- a/x',
  '++ b/x',
  '@@ -1 +1 @@',
  'diff --git a/x b/x',
  '\\ No newline',
  'cr\r',
  'é'.repeat(1500),
];
const line = fc.oneof(fc.constantFrom(...TRAPS), fc.constantFrom('a', 'b', 'c'), fc.string({ unit: 'grapheme' }));
const content = fc
  .tuple(fc.array(line, { maxLength: 20 }), fc.boolean())
  .map(([lines, end]) => lines.join('\n') + (end ? '\n' : ''));
const tree = fc.dictionary(fc.constantFrom('a', 'b c', 'd/"e"', 'é', '@@'), content);

const READ = `
  local patch, rows = require('agentty.views.diff.patch').parse(..., function() end), {}
  for row = 1, #patch.lines do
    local place = patch:place(row)
    if place and place.kind ~= 'header' and not patch.continued[row] then
      rows[#rows + 1] = { place.file.path, place.kind, place.old, place.new, patch:code(row) }
    end
    if place then patch:selection(row, row) end
  end
  return rows`;

test("the diff's parser finds each row's line in the real files, and survives any text", async () => {
  const world = await puppetWorld();
  const editor = await startEditor(world, tools.neovims[0]);
  function snapshot(files) {
    const folder = join(world.repo, 'f');
    rmSync(folder, { recursive: true, force: true });
    writeFiles(folder, files);
    world.git('add', '--all');
    return world.git('write-tree');
  }
  const lineOf = (files, path, number) => files[path.slice(2)].split('\n')[number - 1].replace(/\r$/, '');

  await fc.assert(
    fc.asyncProperty(tree, tree, async (before, after) => {
      const span = ['--no-renames', snapshot(before), snapshot(after)];
      const counts = world
        .git('diff', '--numstat', '-z', ...span)
        .split('\0')
        .filter(Boolean)
        .map((each) => each.split('\t'));
      world.git('diff', `--output=${world.dir}/patch`, ...span);
      const patch = readFileSync(join(world.dir, 'patch'), 'utf8');
      const rows = await editor.lua(READ, { patch, files: counts.map(([, , path]) => ({ path })) });
      for (const [path, kind, old, now, code] of rows) {
        if (kind !== 'added') expect(code).toBe(lineOf(before, path, old));
        if (kind !== 'removed') expect(code).toBe(lineOf(after, path, now));
      }
      const count = (path, kind) => String(rows.filter((row) => row[0] === path && row[1] === kind).length);
      expect(counts.map(([, , path]) => [count(path, 'added'), count(path, 'removed'), path])).toEqual(counts);
    }),
    { seed: 18, numRuns: 60 },
  );

  const noise = fc.array(fc.tuple(fc.constantFrom('', '+', '-', ' '), line).map((parts) => parts.join('')));
  await fc.assert(
    fc.asyncProperty(noise, async (lines) => {
      const rows = await editor.lua(READ, { patch: lines.join('\n'), files: [{ path: 'x' }] });
      expect(rows.length).toBeLessThanOrEqual(lines.length);
    }),
    { seed: 18, numRuns: 300 },
  );
});
