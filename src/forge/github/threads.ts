import * as z from 'zod';
import { allPages, Api } from '../api.ts';
import type { Forge, ReviewThread } from '../contract.ts';
import { author, PAGE, pageOf, queryPull } from './queries.ts';

const COMMENTS = `nodes { body author { login } } ${PAGE}`;
const THREADS = `reviewThreads(first: 50, after: $after) {
  nodes { id path line originalLine isResolved isOutdated comments(first: 50) { ${COMMENTS} } } ${PAGE}
}`;
const MORE_COMMENTS = `query($id: ID!, $after: String) {
  node(id: $id) { ... on PullRequestReviewThread { comments(first: 100, after: $after) { ${COMMENTS} } } }
}`;

export const unresolvedThreads: Forge['unresolvedThreads'] = async (link, call) => {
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
};

function laterComments(api: Api, id: string, start: string): Promise<ReviewThread['comments']> {
  const schema = z.object({ node: z.object({ comments: commentPage() }) });
  return allPages(async (after) => (await api.graphql(MORE_COMMENTS, { id, after }, schema)).node.comments, start);
}

function commentPage() {
  const comment = z.object({ body: z.string(), author: author() });
  return pageOf(comment.transform(({ body, author: login }) => ({ author: login, text: body })));
}
