import * as z from 'zod';
import type { Forge } from '../contract.ts';
import { commitId, webUrl } from '../fields.ts';
import { author, pullState, queryRepository } from './queries.ts';

const LISTED = 'number title url author { login }';
const NEWEST_OPEN = 'states: OPEN, first: 100, orderBy: { field: UPDATED_AT, direction: DESC }';
const WRITERS: unknown[] = ['ADMIN', 'MAINTAIN', 'WRITE'];

const listed = () => z.object({ number: z.int(), title: z.string(), url: webUrl(), author: author() });

export const readItem: Forge['readItem'] = async ({ repository, number }, _kind, call) => {
  const fields = `viewerPermission item: issueOrPullRequest(number: ${number}) {
    ... on Issue { ${LISTED} body closed }
    ... on PullRequest {
      ${LISTED} body state baseRefName headRefName headRefOid isCrossRepository maintainerCanModify
      headRepository { nameWithOwner viewerPermission }
    }
  }`;
  const viewerPermission = z.string().nullable();
  const issue = listed().extend({ body: z.string(), closed: z.boolean() });
  const pull = listed().extend({
    body: z.string(),
    state: pullState(),
    baseRefName: z.string(),
    headRefName: z.string(),
    headRefOid: commitId(),
    isCrossRepository: z.boolean(),
    maintainerCanModify: z.boolean(),
    headRepository: z.object({ nameWithOwner: z.string(), viewerPermission }).nullable(),
  });
  const schema = z.object({ viewerPermission, item: z.union([pull, issue]) });
  const { item, ...ours } = await queryRepository(repository, call, fields, schema);
  const common = { number, title: item.title, url: item.url, author: item.author, body: item.body };
  if ('closed' in item) return { ...common, kind: 'issue', repository, state: item.closed ? 'closed' : 'open' };
  const theirs = item.headRepository;
  const invited = item.maintainerCanModify && WRITERS.includes(ours.viewerPermission);
  return {
    ...common,
    kind: 'request',
    state: item.state,
    repository,
    source: theirs ? { ...repository, path: theirs.nameWithOwner } : undefined,
    fromFork: item.isCrossRepository,
    branch: item.headRefName,
    base: item.baseRefName,
    head: item.headRefOid,
    mayPush: theirs !== null && (invited || WRITERS.includes(theirs.viewerPermission)),
    ref: `refs/pull/${number}/head`,
  };
};

export const listItems: Forge['listItems'] = async (repository, call) => {
  const fields = ['issues', 'pullRequests'].map((list) => `${list}(${NEWEST_OPEN}) { nodes { ${LISTED} } }`);
  const list = z.object({ nodes: z.array(listed()) });
  const schema = z.object({ issues: list, pullRequests: list });
  const { issues, pullRequests } = await queryRepository(repository, call, fields.join('\n'), schema);
  return [
    ...issues.nodes.map((item) => ({ ...item, kind: 'issue' as const })),
    ...pullRequests.nodes.map((item) => ({ ...item, kind: 'request' as const })),
  ];
};
