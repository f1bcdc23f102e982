import * as z from 'zod';
import { UserError } from '../../domain/errors.ts';
import { Api } from '../api.ts';
import { NoAccess, type Forge, type ForgeCall, type ForgeIssue, type ForgeRequest } from '../contract.ts';
import type { ListedItem, RequestLink } from '../contract.ts';
import { webUrl } from '../fields.ts';
import { author, projectAt, readProject, readRequest } from './resources.ts';

const DEVELOPER = 30;

const listed = () => z.object({ iid: z.int(), title: z.string(), web_url: webUrl(), author: author() });

export const readItem: Forge['readItem'] = async (link, kind, call) => {
  if (kind) return kind === 'issue' ? issueAt(link, call) : requestOf(link, call);
  const [issue, request] = await Promise.all([ifThere(issueAt(link, call)), ifThere(requestOf(link, call))]);
  const { number } = link;
  if (issue && request)
    throw new UserError(`${number} is both an issue and a merge request. Write #${number} or !${number}.`);
  // Asked again for the forge's own words.
  return issue ?? request ?? issueAt(link, call);
};

export const listItems: Forge['listItems'] = async (repository, call) => {
  const list = async (kind: ListedItem['kind'], name: string): Promise<ListedItem[]> => {
    const endpoint = `${projectAt(repository.path)}/${name}?state=opened&order_by=updated_at&per_page=100`;
    const items = await new Api(repository, call).send('GET', endpoint, z.array(listed()));
    return items.map(({ iid, web_url, ...item }) => ({ ...item, kind, number: iid, url: web_url }));
  };
  // A project may have its issues turned off.
  const [issues = [], requests] = await Promise.all([
    ifThere(list('issue', 'issues')),
    list('request', 'merge_requests'),
  ]);
  return [...issues, ...requests];
};

async function issueAt({ repository, number }: RequestLink, call: ForgeCall): Promise<ForgeIssue> {
  const schema = listed().extend({ description: z.string().nullable(), state: z.string() });
  const issue = await new Api(repository, call).send('GET', `${projectAt(repository.path)}/issues/${number}`, schema);
  return { ...textOf(issue), kind: 'issue', repository, number, state: issue.state === 'opened' ? 'open' : 'closed' };
}

async function requestOf(link: RequestLink, call: ForgeCall): Promise<ForgeRequest> {
  const { repository, number } = link;
  const request = await readRequest(link, call);
  if (!request.sha) throw new UserError(`Merge request !${number} has no commits.`);
  const { source_project_id: sourceId } = request;
  const fromFork = sourceId !== request.target_project_id;
  const ours = await readProject(repository, call);
  const theirs = !fromFork ? ours : sourceId ? await ifThere(readProject(repository, call, sourceId)) : undefined;
  const mayWrite = ({ permissions }: typeof ours): boolean =>
    Object.values(permissions ?? {}).some((access) => (access?.access_level ?? 0) >= DEVELOPER);
  return {
    ...textOf(request),
    kind: 'request',
    number,
    state: request.state,
    repository,
    source: theirs && { ...repository, path: theirs.path_with_namespace },
    fromFork,
    branch: request.source_branch,
    base: request.target_branch,
    head: request.sha,
    mayPush: theirs !== undefined && (mayWrite(theirs) || (request.allow_collaboration === true && mayWrite(ours))),
    ref: `refs/merge-requests/${number}/head`,
  };
}

function textOf(item: { title: string; description: string | null; web_url: string; author: string }) {
  return { title: item.title, body: item.description ?? '', url: item.web_url, author: item.author };
}

async function ifThere<T>(reading: Promise<T>): Promise<T | undefined> {
  try {
    return await reading;
  } catch (error) {
    if (error instanceof NoAccess) return undefined;
    throw error;
  }
}
