import * as z from 'zod';
import { Api } from './api.ts';
import type { RequestLink, RequestState } from './contract.ts';
import type { ForgeAdapter } from './open-request.ts';

/** A request is `locked` for the moment that it takes to merge. */
const STATES = { opened: 'open', locked: 'open', merged: 'merged', closed: 'closed' } as const;

const projectAt = (path: string): string => `projects/${encodeURIComponent(path)}`;
const requestAt = ({ repository, number }: RequestLink): string =>
  `${projectAt(repository.path)}/merge_requests/${number}`;

export const gitlab: ForgeAdapter = {
  async findOrCreate({ source, branch, base, title, body }, call) {
    const api = new Api(source, call);
    const named = z.object({ id: z.number(), path_with_namespace: z.string() });
    const ours = await api.send('GET', projectAt(source.path), named.extend({ forked_from_project: named.nullish() }));
    const target = ours.forked_from_project ?? ours;

    const request = z.object({ iid: z.number(), source_project_id: z.number().nullable() });
    const query = { state: 'opened', source_branch: branch };
    const open = await api.list(`projects/${target.id}/merge_requests`, query, request);
    const found = open.find((each) => each.source_project_id === ours.id);
    const { iid } =
      found ??
      (await api.send('POST', `projects/${ours.id}/merge_requests`, request, {
        source_branch: branch,
        target_branch: base,
        target_project_id: target.id,
        title,
        description: withoutQuickActions(body),
      }));
    return { repository: { ...source, path: target.path_with_namespace }, number: iid, created: !found };
  },

  async read(link, call) {
    const schema = z.object({
      iid: z.number(),
      web_url: z.url({ protocol: /^https?$/ }),
      state: z.enum(['opened', 'locked', 'merged', 'closed']),
      title: z.string(),
      description: z.string().nullable(),
      sha: z.string().nullable(),
      head_pipeline: z.object({ status: z.string() }).nullish(),
    });
    const request = await new Api(link.repository, call).send('GET', requestAt(link), schema);
    return {
      number: request.iid,
      url: request.web_url,
      state: STATES[request.state],
      title: request.title,
      body: request.description ?? '',
      head: request.sha ?? '',
      ci: ciOf(request.head_pipeline?.status),
    };
  },

  async edit(link, { title, body }, call) {
    const text = { title, description: body && withoutQuickActions(body) };
    await new Api(link.repository, call).send('PUT', requestAt(link), z.unknown(), text);
  },

  async unresolvedThreads(link, call) {
    const line = z.number().nullish();
    const note = z.object({
      body: z.string(),
      author: z.object({ username: z.string() }),
      system: z.boolean(),
      resolvable: z.boolean(),
      resolved: z.boolean().nullish(),
      position: z
        .object({ head_sha: z.string().nullable(), new_path: z.string(), new_line: line, old_line: line })
        .nullish(),
    });
    const discussion = z.object({ id: z.string(), notes: z.array(note) });
    const { head } = await gitlab.read(link, call);
    const discussions = await new Api(link.repository, call).list(`${requestAt(link)}/discussions`, {}, discussion);
    return discussions.flatMap(({ id, notes }) => {
      const position = notes[0]?.position;
      if (!position || !notes.some((each) => each.resolvable && !each.resolved)) return [];
      return {
        id,
        path: position.new_path,
        line: position.new_line ?? position.old_line ?? 1,
        // GitLab moves a position along with each push for as long as its line survives.
        outdated: position.head_sha !== head,
        comments: notes
          .filter((each) => !each.system)
          .map((each) => ({ author: each.author.username, text: each.body })),
      };
    });
  },
};

function ciOf(status: string | undefined): RequestState['ci'] {
  if (!status || status === 'skipped') return undefined;
  if (status === 'success') return 'passed';
  return status === 'failed' || status.startsWith('cancel') ? 'failed' : 'pending';
}

/** GitLab carries out a description's line such as `/merge` or `/close`, with the user's rights. */
function withoutQuickActions(text: string): string {
  return text.replace(/^\/(?=\w+(\s|$))/gm, '\\/');
}
