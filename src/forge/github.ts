import * as z from 'zod';
import { allPages, Api } from './api.ts';
import type { ForgeCall, RequestLink, RequestState, ReviewThread } from './contract.ts';
import type { ForgeAdapter } from './open-request.ts';

const STATES = { OPEN: 'open', MERGED: 'merged', CLOSED: 'closed' } as const;
const CI: Record<string, RequestState['ci']> = {
  SUCCESS: 'passed',
  FAILURE: 'failed',
  ERROR: 'failed',
  PENDING: 'pending',
  EXPECTED: 'pending',
};

const PAGE = 'pageInfo { hasNextPage endCursor }';
const COMMENTS = `nodes { body author { login } } ${PAGE}`;
const REQUEST =
  'number url state title body headRefOid commits(last: 1) { nodes { commit { statusCheckRollup { state } } } }';
const THREADS = `reviewThreads(first: 50, after: $after) {
  nodes { id path line originalLine isResolved isOutdated comments(first: 50) { ${COMMENTS} } } ${PAGE}
}`;
const MORE_COMMENTS = `query($id: ID!, $after: String) {
  node(id: $id) { ... on PullRequestReviewThread { comments(first: 100, after: $after) { ${COMMENTS} } } }
}`;

export const github: ForgeAdapter = {
  async findOrCreate({ source, branch, base, title, body }, call) {
    const api = new Api(source, call);
    const named = z.object({ id: z.number(), full_name: z.string() });
    const ours = await api.send('GET', `repos/${source.path}`, named.extend({ parent: named.optional() }));
    const repository = { ...source, path: (ours.parent ?? ours).full_name };
    const pulls = `repos/${repository.path}/pulls`;
    const head = `${ours.full_name.split('/')[0]}:${branch}`;

    const pull = z.object({ number: z.number(), head: z.object({ ref: z.string(), repo: named.nullable() }) });
    const open = await api.list(pulls, { state: 'open', head }, pull);
    const found = open.find((each) => each.head.repo?.id === ours.id && each.head.ref === branch);
    const fork = ours.parent && { head_repo: ours.full_name };
    const { number } = found ?? (await api.send('POST', pulls, pull, { title, body, base, head, ...fork }));
    return { repository, number, created: !found };
  },

  async read(link, call) {
    const commit = z.object({ statusCheckRollup: z.object({ state: z.string() }).nullable() });
    const schema = z.object({
      number: z.number(),
      url: z.url({ protocol: /^https?$/ }),
      state: z.enum(['OPEN', 'MERGED', 'CLOSED']),
      title: z.string(),
      body: z.string(),
      headRefOid: z.string(),
      commits: z.object({ nodes: z.array(z.object({ commit }).nullable()) }),
    });
    const { state, headRefOid, commits, ...pull } = await queryPull(link, call, REQUEST, schema);
    const ci = CI[commits.nodes[0]?.commit.statusCheckRollup?.state ?? ''];
    return { ...pull, state: STATES[state], head: headRefOid, ci };
  },

  async edit({ repository, number }, text, call) {
    await new Api(repository, call).send('PATCH', `repos/${repository.path}/pulls/${number}`, z.unknown(), text);
  },

  async unresolvedThreads(link, call) {
    const thread = z.object({
      id: z.string(),
      path: z.string(),
      line: z.number().nullable(),
      originalLine: z.number().nullable(),
      isResolved: z.boolean(),
      isOutdated: z.boolean(),
      comments: commentPage(),
    });
    const schema = z.object({ reviewThreads: pageOf(thread) });
    const threads = await allPages(
      async (after) => (await queryPull(link, call, THREADS, schema, { after })).reviewThreads,
    );
    const unresolved: ReviewThread[] = [];
    for (const { id, path, line, originalLine, isResolved, isOutdated, comments } of threads) {
      if (isResolved) continue;
      const later = comments.next ? await laterComments(new Api(link.repository, call), id, comments.next) : [];
      const place = { path, line: line ?? originalLine ?? 1 };
      unresolved.push({ id, ...place, outdated: isOutdated, comments: [...comments.items, ...later] });
    }
    return unresolved;
  },
};

async function queryPull<T>(
  { repository, number }: RequestLink,
  call: ForgeCall,
  fields: string,
  pullRequest: z.ZodType<T>,
  paging?: { after?: string },
): Promise<T> {
  const [owner, name] = repository.path.split('/');
  // GitHub rejects a variable that is declared and not used.
  const query = `query($owner: String!, $name: String!, $number: Int!${paging ? ', $after: String' : ''}) {
    repository(owner: $owner, name: $name) { pullRequest(number: $number) { ${fields} } }
  }`;
  const schema = z.object({ repository: z.object({ pullRequest }) });
  const data = await new Api(repository, call).graphql(query, { owner, name, number, ...paging }, schema);
  return data.repository.pullRequest;
}

function laterComments(api: Api, id: string, start: string): Promise<ReviewThread['comments']> {
  const schema = z.object({ node: z.object({ comments: commentPage() }) });
  return allPages(async (after) => (await api.graphql(MORE_COMMENTS, { id, after }, schema)).node.comments, start);
}

function commentPage() {
  const comment = z.object({ body: z.string(), author: z.object({ login: z.string() }).nullable() });
  // GitHub itself calls a deleted account "ghost".
  return pageOf(comment.transform(({ body, author }) => ({ author: author?.login ?? 'ghost', text: body })));
}

function pageOf<T>(node: z.ZodType<T>) {
  const pageInfo = z.object({ hasNextPage: z.boolean(), endCursor: z.string().nullable() });
  return z.object({ nodes: z.array(node), pageInfo }).transform(({ nodes, pageInfo: { hasNextPage, endCursor } }) => ({
    items: nodes,
    next: (hasNextPage && endCursor) || undefined,
  }));
}
