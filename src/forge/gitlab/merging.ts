import * as z from 'zod';
import { Api } from '../api.ts';
import type { Forge } from '../contract.ts';
import { projectAt, readProject, readRequest, requestAt } from './resources.ts';

export const merge: Forge['merge'] = async (link, { commit, style, auto }, call) => {
  const api = new Api(link.repository, call);
  const { id, merge_trains_enabled, squash_option } = await readProject(link.repository, call);
  const squash = squash_option === 'always' || (squash_option !== 'never' && style === 'squash');
  // Versions before 17.11 know `auto_merge` by other names.
  const order = { sha: commit, squash, auto_merge: auto };
  if (merge_trains_enabled) {
    const train = `${projectAt(id)}/merge_trains/merge_requests/${link.number}`;
    await api.send('POST', train, z.unknown(), { ...order, when_pipeline_succeeds: auto });
  } else {
    await api.send('PUT', `${requestAt(link)}/merge`, z.unknown(), { ...order, merge_when_pipeline_succeeds: auto });
  }
};

export const callOffMerge: Forge['callOffMerge'] = async (link, call) => {
  const { state, merge_when_pipeline_succeeds } = await readRequest(link, call);
  if (state !== 'open' || !merge_when_pipeline_succeeds) return;
  const endpoint = `${requestAt(link)}/cancel_merge_when_pipeline_succeeds`;
  await new Api(link.repository, call).send('POST', endpoint, z.unknown(), {});
};
