// What must hold whatever was killed.
// `record` has the prompts that were acknowledged, the patches that were shown, and where the base was at first.
import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import Database from 'better-sqlite3';
import { expect } from 'vitest';
import { waitForMarked } from '../../src/process/marked-processes.ts';
import { pathsEverIn, pathsInRefs, treeWithPatch } from '../support/oracle.ts';

// The last is a merge that the other client's revert has overtaken.
const EXPECTED_ERRORS = /^Interrupted by app restart|were not resolved|nothing to merge|stacked on|after you asked/;

function checkNothingUnseenLanded(world, record, rows) {
  const landed = rows.filter(({ status }) => status === 'Done').map(({ id, state }) => [id, JSON.parse(state).outcome]);
  const commits = world.git('rev-list', `${record.since}..main`).split('\n').filter(Boolean);
  expect(commits.toSorted(), 'one commit for each merge').toEqual(landed.map(([, { to }]) => to).toSorted());
  for (const [id, { from, to }] of landed) {
    const trees = [...record.shown[id]].flatMap((patch) => {
      try {
        return treeWithPatch(world, from, patch);
      } catch {
        return []; // shown for an earlier merge, which did not land
      }
    });
    expect(trees, 'what landed').toContain(world.git('rev-parse', `${to}^{tree}`));
  }
  expect(pathsEverIn(world, 'main'), 'secrets').not.toContain('.env');
  expect(world.git('status', '--porcelain'), 'the checkout').toBe('');
  return landed.length;
}

/** The transcripts of the sessions that were to write this file, since a random run cannot be repeated exactly. */
function storyOf(world, path) {
  const database = new Database(join(world.root, 'agentty-nvim.sqlite'), { readonly: true });
  const query = 'SELECT * FROM entry WHERE session_id IN (SELECT session_id FROM entry WHERE text LIKE ?) ORDER BY id';
  const entries = database.prepare(query).all(`%!write ${path} %`);
  database.close();
  return entries.map(({ session_id, kind, text }) => `\n${session_id} ${kind}: ${JSON.stringify(text)}`).join('');
}

export async function checkInvariants(world, record) {
  const all = await world.request('session.list');
  // A stacked session may be following its parent.
  const sessions = await Promise.all(all.map(({ id }) => world.settled(id)));
  expect(await waitForMarked(record.owner, 0), 'children of the dead host').toEqual([]);
  expect(sessions.filter(({ status }) => !/^(New|Review|Rebasing|Done|Canceled)$/.test(status))).toEqual([]);

  const database = new Database(join(world.root, 'agentty-nvim.sqlite'), { readonly: true });
  const said = (kind) => database.prepare('SELECT text FROM entry WHERE kind = ?').pluck().all(kind);
  const [prompts, errors, rows] = [said('prompt'), said('error'), database.prepare('SELECT * FROM session').all()];
  database.close();
  expect(prompts, 'prompts').toEqual(expect.arrayContaining(record.acknowledged));
  const isUnexpected = (text) => (record.isRough ? text.startsWith('Unexpected error') : !EXPECTED_ERRORS.test(text));
  const unexpected = errors.filter(isUnexpected);
  expect(unexpected, unexpected.join('\n')).toEqual([]);

  const ledger = join(world.dir, 'written');
  const written = existsSync(ledger) ? readdirSync(ledger) : [];
  const inRefs = pathsInRefs(world);
  const isOnDisk = (path) => sessions.some(({ worktree }) => existsSync(join(worktree, path)));
  const lost = written.filter((path) => !inRefs.has(path) && !isOnDisk(path));
  expect(lost, `lost${lost.map((path) => storyOf(world, path)).join('')}`).toEqual([]);
  return { written: written.length, merged: checkNothingUnseenLanded(world, record, rows) };
}

export async function checkNoneSticks(world, record) {
  const open = (await world.request('session.list')).filter(({ group }) => group !== 'archive');
  for (const { id, has_worktree } of open.toReversed()) {
    const { worktree, branch, last_entry } = await world.act('reply', id, { prompt: '!write last.txt x' });
    const errors = (await world.transcript(id)).filter((entry) => entry.kind === 'error' && entry.id >= last_entry);
    expect(errors.map(({ text }) => text).join('\n'), 'a last turn').toBe('');
    if (has_worktree) expect(world.gitIn(worktree, 'branch', '--show-current')).toBe(branch);
    expect((await world.act('cancel', id)).status).toBe('Canceled');
  }
  await checkInvariants(world, record);
  if (!record.isRough) expect(world.git('worktree', 'list').split('\n')).toHaveLength(1);
}
