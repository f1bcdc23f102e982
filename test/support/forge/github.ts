// GitHub's REST endpoints for repositories and pull requests. GraphQL runs against GitHub's published schema.
import { createRequire } from 'node:module';
import { connection, restPage } from './site.ts';

const NOT_FOUND = { status: 404, body: { message: 'Not Found' } };
const ROLLUP = { pending: 'PENDING', passed: 'SUCCESS', failed: 'FAILURE' };
const invalid = (error) => ({
  status: 422,
  body: { message: 'Validation Failed', errors: [{ resource: 'PullRequest', ...error }] },
});
const ownerOf = (repository) => repository.path.split('/')[0];
const showRepository = ({ id, path, parent }) => ({
  id,
  full_name: path,
  fork: Boolean(parent),
  parent: parent && showRepository(parent),
});
const showPull = (forge, request) => ({
  number: request.number,
  html_url: request.url,
  state: request.state === 'open' ? 'open' : 'closed',
  title: request.title,
  body: request.body || null,
  head: { ref: request.branch, sha: forge.headOf(request), repo: showRepository(request.source) },
  base: { ref: request.base, repo: showRepository(request.target) },
});

export const github = {
  host: 'github.com',
  urlOf: (host, path, number) => `https://${host}/${path}/pull/${number}`,
  serves: (url, host) =>
    host === 'github.com' ? url.host === 'api.github.com' : url.host === host && url.pathname.startsWith('/api/'),
  faults: {
    'logged-out': { status: 401, body: { message: 'Bad credentials' } },
    'rate-limited': {
      status: 403,
      headers: { 'x-ratelimit-remaining': '0', 'x-ratelimit-reset': '2000000000' },
      body: { message: 'API rate limit exceeded for user ID 1.' },
    },
    failing: { status: 502, body: { message: 'Server Error' } },
  },

  route(forge, { method, url, body }) {
    const path = url.pathname.replace(/^\/api(\/v3)?/, '');
    if (path === '/graphql') return runQuery(forge, body);
    const [, name, pulls, number] = /^\/repos\/([^/]+\/[^/]+)(\/pulls)?(?:\/(\d+))?$/.exec(path) ?? [];
    const repository = forge.repositories.find((each) => each.path.toLowerCase() === name?.toLowerCase());
    if (!repository) return NOT_FOUND;
    if (!pulls) return { body: showRepository(repository) };
    if (method === 'POST') return create(forge, repository, body);

    const requests = forge.requests.filter((request) => request.target === repository);
    if (method === 'PATCH') {
      const request = requests.find((each) => each.number === Number(number));
      return request ? { body: showPull(forge, Object.assign(request, body)) } : NOT_FOUND;
    }
    const head = url.searchParams.get('head');
    const listed = requests
      .filter((request) => request.state === (url.searchParams.get('state') ?? 'open'))
      .filter((request) => !head?.includes(':') || head === `${ownerOf(request.source)}:${request.branch}`);
    return restPage(listed.map((request) => showPull(forge, request)).toReversed(), url);
  },
};

function create(forge, target, { title, body, base, head }) {
  const [owner, branch] = head.includes(':') ? head.split(':') : [ownerOf(target), head];
  const source = forge.repositories.find((each) => ownerOf(each) === owner);
  if (!title || title.length > 256) return invalid({ field: 'title', code: 'invalid' });
  if (body?.length > 65_536) return invalid({ field: 'body', code: 'invalid' });
  if (!source || !forge.tip(branch)) return invalid({ field: 'head', code: 'invalid' });
  if (!forge.tip(base)) return invalid({ field: 'base', code: 'invalid' });
  if (forge.isOpen(source, target, branch)) {
    return invalid({ code: 'custom', message: `A pull request already exists for ${head}.` });
  }
  return { status: 201, body: showPull(forge, forge.open({ source, target, branch, base, title, body })) };
}

let schema;

async function runQuery(forge, { query, variables }) {
  const { buildClientSchema, graphql } = createRequire(import.meta.url)('graphql');
  schema ??= buildClientSchema((await import('@octokit/graphql-schema')).schema.json, { assumeValid: true });
  const rootValue = {
    repository: ({ owner, name }) => ({
      pullRequest({ number }) {
        const request = forge.requests.find((r) => r.number === number && r.target.path === `${owner}/${name}`);
        if (!request) throw new Error(`Could not resolve to a PullRequest with the number of ${number}.`);
        return pullNode(forge, request);
      },
    }),
    node: ({ id }) => threadNode(forge.requests.flatMap((request) => request.threads).find((each) => each.id === id)),
  };
  return { body: await graphql({ schema, rootValue, source: query, variableValues: variables }) };
}

function pullNode(forge, request) {
  function statusCheckRollup() {
    if (request.ci === 'unreadable') throw new Error('Resource not accessible by personal access token');
    return request.ci && { state: ROLLUP[request.ci] };
  }
  return {
    ...request,
    state: request.state.toUpperCase(),
    headRefOid: forge.headOf(request),
    commits: connection([{ commit: { statusCheckRollup } }]),
    reviewThreads: connection(request.threads.filter((thread) => thread.path).map(threadNode)),
  };
}

function threadNode({ id, path, line, resolved, outdated, comments }) {
  return {
    __typename: 'PullRequestReviewThread',
    id,
    path,
    line: outdated ? null : line,
    originalLine: line,
    isResolved: resolved,
    isOutdated: outdated,
    comments: connection(comments.map((body) => ({ body, author: { __typename: 'User', login: 'reviewer' } }))),
  };
}
