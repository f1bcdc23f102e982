import * as z from 'zod';
import { Api } from '../api.ts';
import type { ForgeCall, ForgeRepository, RequestLink } from '../contract.ts';
import { commitId, webUrl } from '../fields.ts';

/** A request is `locked` for the moment that it takes to merge. */
const STATES = { opened: 'open', locked: 'open', merged: 'merged', closed: 'closed' } as const;

export const projectAt = (pathOrId: string | number): string => `projects/${encodeURIComponent(pathOrId)}`;
export const requestAt = ({ repository, number }: RequestLink): string =>
  `${projectAt(repository.path)}/merge_requests/${number}`;

export const requestState = () => z.enum(['opened', 'locked', 'merged', 'closed']).transform((state) => STATES[state]);
export const author = () => z.object({ username: z.string() }).transform(({ username }) => username);

export function readProject(repository: ForgeRepository, call: ForgeCall, id?: number) {
  const named = z.object({ id: z.int(), path_with_namespace: z.string() });
  const access = z.object({ access_level: z.number() }).nullish();
  const schema = named.extend({
    forked_from_project: named.nullish(),
    merge_requests_template: z.string().nullish(),
    merge_trains_enabled: z.boolean().nullish(),
    squash_option: z.string().nullish(),
    permissions: z.object({ project_access: access, group_access: access }).nullish(),
  });
  return new Api(repository, call).send('GET', projectAt(id ?? repository.path), schema);
}

export function readRequest(link: RequestLink, call: ForgeCall) {
  const pipeline = z.object({ id: z.int(), project_id: z.int(), status: z.string(), sha: z.string(), ref: z.string() });
  const schema = z.object({
    web_url: webUrl(),
    state: requestState(),
    title: z.string(),
    description: z.string().nullable(),
    author: author(),
    draft: z.boolean(),
    sha: commitId().nullable(),
    source_branch: z.string(),
    target_branch: z.string(),
    source_project_id: z.int().nullable(),
    target_project_id: z.int(),
    allow_collaboration: z.boolean().nullish(),
    merge_when_pipeline_succeeds: z.boolean().nullish(),
    head_pipeline: pipeline.nullish(),
  });
  return new Api(link.repository, call).send('GET', requestAt(link), schema);
}

/** The pipeline of an earlier push stays until a new one starts. One on the merged result has a commit of its own. */
export function ranOn(pipeline: { sha: string | null; ref: string | null }, head: string | null): boolean {
  return pipeline.sha === head || /^refs\/merge-requests\/\d+\/(merge|train)$/.test(pipeline.ref ?? '');
}
