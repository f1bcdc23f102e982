import * as z from 'zod';
import { Api } from '../api.ts';
import type { Forge, RequestState, Sighting } from '../contract.ts';
import { commitId, webUrl } from '../fields.ts';
import { mutate, pullState, queryPull, queryRepository } from './queries.ts';

const CI = new Map<unknown, RequestState['ci']>([
  ['SUCCESS', 'passed'],
  ['FAILURE', 'failed'],
  ['ERROR', 'failed'],
  ['PENDING', 'pending'],
  ['EXPECTED', 'pending'],
]);

const SIGHTING = `number url state isDraft isInMergeQueue autoMergeRequest { enabledAt }
  headRefOid headRefName headRepository { nameWithOwner }
  commits(last: 1) { nodes { commit { oid statusCheckRollup { state } } } }`;

function pullFields() {
  const commit = z.object({ oid: z.string(), statusCheckRollup: z.object({ state: z.string() }).nullable() });
  return z.object({
    number: z.int(),
    url: webUrl(),
    state: pullState(),
    isDraft: z.boolean(),
    isInMergeQueue: z.boolean(),
    autoMergeRequest: z.object({}).nullable(),
    headRefOid: commitId(),
    headRefName: z.string(),
    headRepository: z.object({ nameWithOwner: z.string() }).nullable(),
    commits: z.object({ nodes: z.array(z.object({ commit }).nullable()) }),
  });
}

function sightingOf(pull: z.output<ReturnType<typeof pullFields>>): Sighting {
  const { number, url, state, headRefOid: head } = pull;
  const last = pull.commits.nodes[0]?.commit;
  const ci = last?.oid === head ? CI.get(last.statusCheckRollup?.state) : undefined;
  const merging = pull.isInMergeQueue ? 'queued' : pull.autoMergeRequest ? 'auto' : undefined;
  return {
    state: { number, url, state, head, ci, draft: pull.isDraft || undefined, merging },
    branch: pull.headRefName,
    source: pull.headRepository?.nameWithOwner,
  };
}

export const lineage: Forge['lineage'] = async (repository, call) => {
  const named = z.object({ full_name: z.string() });
  const schema = named.extend({ parent: named.nullish() });
  const { full_name, parent } = await new Api(repository, call).send('GET', `repos/${repository.path}`, schema);
  return {
    self: { ...repository, path: full_name },
    parent: parent ? { ...repository, path: parent.full_name } : undefined,
  };
};

export const template: Forge['template'] = async (repository, call) => {
  const schema = z.object({ pullRequestTemplates: z.array(z.object({ body: z.string().nullable() })).nullable() });
  const { pullRequestTemplates: all } = await queryRepository(
    repository,
    call,
    'pullRequestTemplates { body }',
    schema,
  );
  return (all?.length === 1 && all[0]?.body) || undefined;
};

export const findOrCreate: Forge['findOrCreate'] = async (draft, call) => {
  const { source, target, branch, base, title, body } = draft;
  const api = new Api(target, call);
  const pulls = `repos/${target.path}/pulls`;
  const head = `${source.path.split('/')[0]}:${branch}`;
  const repo = z.object({ full_name: z.string() }).nullable();
  const pull = z.object({ number: z.int(), head: z.object({ ref: z.string(), repo }) });
  const open = await api.list(pulls, { state: 'open', head }, pull);
  const found = open.find((each) => each.head.repo?.full_name === source.path && each.head.ref === branch);
  const fork = source.path !== target.path && { head_repo: source.path };
  const fields = { title, body, base, head, draft: draft.draft, ...fork };
  return { number: (found ?? (await api.send('POST', pulls, pull, fields))).number, created: !found };
};

export const read: Forge['read'] = async (link, call) => {
  const schema = pullFields().extend({ title: z.string(), body: z.string() });
  const { title, body, ...pull } = await queryPull(link, call, `title body ${SIGHTING}`, schema);
  return { state: sightingOf(pull).state, text: { title, body } };
};

export const edit: Forge['edit'] = async ({ repository, number }, changes, call) => {
  await new Api(repository, call).send('PATCH', `repos/${repository.path}/pulls/${number}`, z.unknown(), changes);
};

export const setDraft: Forge['setDraft'] = async (link, draft, call) => {
  const { id, isDraft } = await queryPull(link, call, 'id isDraft', z.object({ id: z.string(), isDraft: z.boolean() }));
  const name = draft ? 'convertPullRequestToDraft' : 'markPullRequestReadyForReview';
  if (isDraft !== draft) await mutate(link, call, name, { pullRequestId: id });
};

export const survey: Forge['survey'] = async (repository, { numbers, branches }, call) => {
  const variables = Object.fromEntries(branches.map((branch, index) => [`branch${index}`, branch]));
  const newest = 'first: 30, orderBy: { field: CREATED_AT, direction: DESC }';
  const fields = [
    ...[...new Set(numbers)].map((number) => `number${number}: pullRequest(number: ${number}) { ${SIGHTING} }`),
    ...Object.keys(variables).map(
      (name) => `${name}: pullRequests(headRefName: $${name}, ${newest}) { nodes { ${SIGHTING} } }`,
    ),
  ];
  const pull = pullFields().nullable();
  const schema = z.record(z.string(), z.union([z.object({ nodes: z.array(pull) }), pull]));
  const answers = Object.values(await queryRepository(repository, call, fields.join('\n'), schema, variables));
  const pulls = answers.flatMap((answer) => (answer && 'nodes' in answer ? answer.nodes : answer));
  return pulls.filter((each) => each !== null).map(sightingOf);
};
