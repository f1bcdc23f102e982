import * as z from 'zod';
import { allPages, Api } from '../api.ts';
import type { Forge, RequestState, Sighting } from '../contract.ts';
import { commitId, webUrl } from '../fields.ts';
import { projectAt, ranOn, readProject, readRequest, requestAt, requestState } from './resources.ts';

const DRAFT_MARKS = /^(?:\s*(?:draft:|\[draft\]|\(draft\)))+\s*/i;
const SIGHTINGS = `nodes {
  iid webUrl state draft diffHeadSha sourceBranch sourceProject { fullPath }
  autoMergeEnabled autoMergeStrategy headPipeline { status sha ref }
}`;
const IDS_AT_ONCE = 100;

export const lineage: Forge['lineage'] = async (repository, call) => {
  const { path_with_namespace: path, forked_from_project: parent } = await readProject(repository, call);
  return {
    self: { ...repository, path },
    parent: parent ? { ...repository, path: parent.path_with_namespace } : undefined,
  };
};

export const template: Forge['template'] = async (repository, call) =>
  (await readProject(repository, call)).merge_requests_template || undefined;

export const findOrCreate: Forge['findOrCreate'] = async (draft, call) => {
  const api = new Api(draft.source, call);
  const source = await readProject(draft.source, call);
  const target = draft.target.path === draft.source.path ? source : await readProject(draft.target, call);
  const request = z.object({ iid: z.int(), source_project_id: z.int().nullable() });
  const query = { state: 'opened', source_branch: draft.branch };
  const open = await api.list(`${projectAt(target.id)}/merge_requests`, query, request);
  const found = open.find((each) => each.source_project_id === source.id);
  const { iid } =
    found ??
    (await api.send('POST', `${projectAt(source.id)}/merge_requests`, request, {
      source_branch: draft.branch,
      target_branch: draft.base,
      target_project_id: target.id,
      title: marked(draft.title, draft.draft ?? false),
      description: withoutQuickActions(draft.body),
    }));
  return { number: iid, created: !found };
};

export const read: Forge['read'] = async (link, call) => {
  const request = await readRequest(link, call);
  const state: RequestState = {
    number: link.number,
    url: request.web_url,
    state: request.state,
    head: request.sha ?? '',
    ci: ciOf(request.head_pipeline, request.sha),
    draft: request.draft || undefined,
    merging: request.merge_when_pipeline_succeeds ? 'auto' : undefined,
  };
  return { state, text: { title: marked(request.title, false), body: request.description ?? '' } };
};

export const edit: Forge['edit'] = async (link, { title, body, base }, call) => {
  await new Api(link.repository, call).send('PUT', requestAt(link), z.unknown(), {
    title: title && marked(title, (await readRequest(link, call)).draft),
    description: body && withoutQuickActions(body),
    target_branch: base,
  });
};

export const setDraft: Forge['setDraft'] = async (link, draft, call) => {
  const request = await readRequest(link, call);
  if (request.draft === draft) return;
  await new Api(link.repository, call).send('PUT', requestAt(link), z.unknown(), {
    title: marked(request.title, draft),
  });
};

/** Through GraphQL, since a REST list leaves out the pipelines. */
export const survey: Forge['survey'] = async (repository, { numbers, branches }, call) => {
  // An empty filter would match every request.
  const query = `query($path: ID!, $iids: [String!], $branches: [String!], $byId: Boolean!, $byBranch: Boolean!) {
    project(fullPath: $path) {
      byId: mergeRequests(iids: $iids) @include(if: $byId) { ${SIGHTINGS} }
      byBranch: mergeRequests(sourceBranches: $branches, sort: CREATED_DESC) @include(if: $byBranch) { ${SIGHTINGS} }
    }
  }`;
  const list = z.object({ nodes: z.array(sighting()) }).optional();
  const schema = z.object({ project: z.object({ byId: list, byBranch: list }).nullable() });
  return allPages(async (cursor = '0') => {
    const [start, end] = [Number(cursor), Number(cursor) + IDS_AT_ONCE];
    const iids = numbers.slice(start, end).map(String);
    const filters = { iids, branches, byId: iids.length > 0, byBranch: start === 0 && branches.length > 0 };
    const { project } = await new Api(repository, call).graphql(query, { path: repository.path, ...filters }, schema);
    const items = [project?.byId, project?.byBranch].flatMap((found) => found?.nodes ?? []);
    return { items, next: end < numbers.length ? String(end) : undefined };
  });
};

function sighting() {
  const text = z.string().nullable();
  const request = z.object({
    iid: z.string().regex(/^\d+$/),
    webUrl: webUrl(),
    state: requestState(),
    draft: z.boolean(),
    diffHeadSha: commitId().nullable(),
    sourceBranch: z.string(),
    sourceProject: z.object({ fullPath: z.string() }).nullable(),
    autoMergeEnabled: z.boolean(),
    autoMergeStrategy: text,
    headPipeline: z.object({ status: z.string(), sha: text, ref: text }).nullable(),
  });
  return request.transform((each): Sighting => ({
    state: {
      number: Number(each.iid),
      url: each.webUrl,
      state: each.state,
      head: each.diffHeadSha ?? '',
      ci: ciOf(each.headPipeline, each.diffHeadSha),
      draft: each.draft || undefined,
      merging: !each.autoMergeEnabled ? undefined : each.autoMergeStrategy === 'merge_train' ? 'queued' : 'auto',
    },
    branch: each.sourceBranch,
    source: each.sourceProject?.fullPath,
  }));
}

function ciOf(
  pipeline: { status: string; sha: string | null; ref: string | null } | null | undefined,
  head: string | null,
): RequestState['ci'] {
  const status = pipeline && ranOn(pipeline, head) && pipeline.status.toLowerCase();
  if (!status || status === 'skipped') return undefined;
  if (status === 'success') return 'passed';
  return status === 'failed' || status.startsWith('cancel') ? 'failed' : 'pending';
}

/** A request is a draft by its title. */
function marked(title: string, draft: boolean): string {
  return `${draft ? 'Draft: ' : ''}${title.replace(DRAFT_MARKS, '')}`;
}

/** GitLab carries out a description's line such as `/merge` or `/close`, with the user's rights. */
function withoutQuickActions(text: string): string {
  return text.replace(/^\/(?=\w+(\s|$))/gm, '\\/');
}
