// GitHub's GraphQL API. Queries run against its published schema.
import { createRequire } from 'node:module';
import { connection } from './site.ts';

const ROLLUP = { pending: 'PENDING', passed: 'SUCCESS', failed: 'FAILURE' };
const author = { __typename: 'User', login: 'reviewer' };

let schema;

export async function runQuery(forge, { query, variables }) {
  const { buildClientSchema, graphql } = createRequire(import.meta.url)('graphql');
  schema ??= buildClientSchema((await import('@octokit/graphql-schema')).schema.json, { assumeValid: true });
  const rootValue = {
    repository({ owner, name }) {
      const repository = forge.repositories.find(({ path }) => path === `${owner}/${name}`);
      if (!repository) throw new Error(`Could not resolve to a Repository with the name '${owner}/${name}'.`);
      return repositoryNode(forge, repository);
    },
    node: ({ id }) => threadNode(forge.requests.flatMap((request) => request.threads).find((each) => each.id === id)),
    ...mutations(forge),
  };
  return { body: await graphql({ schema, rootValue, source: query, variableValues: variables }) };
}

function mutations(forge) {
  const change =
    (apply) =>
    ({ input: { pullRequestId, id = pullRequestId, expectedHeadOid, mergeMethod } }) => {
      const request = forge.requests.find(({ number }) => `PR_${number}` === id);
      if (expectedHeadOid && expectedHeadOid !== forge.headOf(request)) throw new Error('Head branch was modified.');
      apply(request, mergeMethod);
      return {};
    };
  return {
    markPullRequestReadyForReview: change((request) => (request.draft = false)),
    convertPullRequestToDraft: change((request) => (request.draft = true)),
    mergePullRequest: change((request) => {
      if (request.draft || forge.queue) throw new Error('Pull Request is not mergeable');
      forge.merge(request);
    }),
    enablePullRequestAutoMerge: change((request) => {
      if (request.ci !== 'pending') throw new Error('Pull request is in clean status');
      request.merging = 'auto';
    }),
    enqueuePullRequest: change((request) => (request.merging = 'queued')),
    disablePullRequestAutoMerge: change((request) => (request.merging = undefined)),
    dequeuePullRequest: change((request) => (request.merging = undefined)),
  };
}

function repositoryNode(forge, repository) {
  const pulls = () => forge.requests.filter(({ target }) => target === repository).map((each) => pullNode(forge, each));
  const issues = forge.issues.map((issue) => ({ __typename: 'Issue', ...issue, author, closed: false }));
  const numbered = (nodes, number, what) => {
    const node = nodes.find((each) => each.number === number);
    if (!node) throw new Error(`Could not resolve to ${what} with the number of ${number}.`);
    return node;
  };
  const fits = (pull, { headRefName = pull.headRefName, states = [pull.state] }) =>
    pull.headRefName === headRefName && states.includes(pull.state);
  return {
    nameWithOwner: repository.path,
    viewerPermission: repository.writable ? 'WRITE' : 'READ',
    ...{ squashMergeAllowed: true, mergeCommitAllowed: true, rebaseMergeAllowed: false },
    pullRequestTemplates: forge.template ? [{ body: forge.template }] : [],
    pullRequest: ({ number }) => numbered(pulls(), number, 'a PullRequest'),
    issueOrPullRequest: ({ number }) => numbered([...issues, ...pulls()], number, 'an issue or pull request'),
    issues: { nodes: issues },
    pullRequests: (filter) => ({
      nodes: pulls()
        .filter((pull) => fits(pull, filter))
        .toReversed(),
    }),
  };
}

function pullNode(forge, request) {
  const checks = request.jobs.map(({ name, log }, index) => ({
    __typename: 'CheckRun',
    ...{
      name,
      conclusion: 'FAILURE',
      databaseId: request.number * 100 + index,
      detailsUrl: `https://ci.test/${index}`,
    },
    checkSuite: { app: { slug: log === undefined ? 'other' : 'github-actions' } },
  }));
  const passed = { __typename: 'StatusContext', context: 'passing job', state: 'SUCCESS' };
  function statusCheckRollup() {
    if (request.ci === 'unreadable') throw new Error('Resource not accessible by personal access token');
    return request.ci && { state: ROLLUP[request.ci], contexts: connection([passed, ...checks]) };
  }
  return {
    __typename: 'PullRequest',
    ...request,
    author,
    id: `PR_${request.number}`,
    state: request.state.toUpperCase(),
    isDraft: Boolean(request.draft),
    isInMergeQueue: request.merging === 'queued',
    isMergeQueueEnabled: forge.queue,
    autoMergeRequest: request.merging === 'auto' ? { enabledAt: '2026-01-01T00:00:00Z' } : null,
    mergeStateStatus: request.ci === 'pending' ? 'BLOCKED' : 'CLEAN',
    baseRefName: request.base,
    headRefName: request.branch,
    headRefOid: forge.headOf(request),
    headRepository: () => repositoryNode(forge, request.source),
    repository: () => repositoryNode(forge, request.target),
    isCrossRepository: request.source !== request.target,
    maintainerCanModify: Boolean(request.invited),
    commits: connection([{ commit: { oid: forge.testedOf(request), statusCheckRollup } }]),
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
    comments: connection(comments.map((body) => ({ body, author }))),
  };
}
