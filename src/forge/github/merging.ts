import * as z from 'zod';
import type { Forge } from '../contract.ts';
import { mutate, queryPull } from './queries.ts';

/** Nothing that GitHub would wait for is left, and it refuses to turn auto-merge on. */
const MERGEABLE = ['CLEAN', 'HAS_HOOKS'];

export const merge: Forge['merge'] = async (link, { commit, style, auto }, call) => {
  const fields = `id mergeStateStatus isMergeQueueEnabled
    repository { squash: squashMergeAllowed merge: mergeCommitAllowed rebase: rebaseMergeAllowed }`;
  const schema = z.object({
    id: z.string(),
    mergeStateStatus: z.string(),
    isMergeQueueEnabled: z.boolean(),
    repository: z.object({ squash: z.boolean(), merge: z.boolean(), rebase: z.boolean() }),
  });
  const pull = await queryPull(link, call, fields, schema);
  const input = { pullRequestId: pull.id, expectedHeadOid: commit };
  const allowed = ([style, 'squash', 'merge', 'rebase'] as const).find((each) => pull.repository[each]);
  const mergeMethod = allowed?.toUpperCase();
  if (auto && !MERGEABLE.includes(pull.mergeStateStatus))
    await mutate(link, call, 'enablePullRequestAutoMerge', { ...input, mergeMethod });
  else if (pull.isMergeQueueEnabled) await mutate(link, call, 'enqueuePullRequest', input);
  else await mutate(link, call, 'mergePullRequest', { ...input, mergeMethod });
};

export const callOffMerge: Forge['callOffMerge'] = async (link, call) => {
  const schema = z.object({ id: z.string(), isInMergeQueue: z.boolean(), autoMergeRequest: z.object({}).nullable() });
  const pull = await queryPull(link, call, 'id isInMergeQueue autoMergeRequest { enabledAt }', schema);
  if (pull.autoMergeRequest) await mutate(link, call, 'disablePullRequestAutoMerge', { pullRequestId: pull.id });
  if (pull.isInMergeQueue) await mutate(link, call, 'dequeuePullRequest', { id: pull.id });
};
