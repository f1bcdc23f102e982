import * as z from 'zod';
import { Api } from '../api.ts';
import type { Forge } from '../contract.ts';
import { author, readRequest, requestAt } from './resources.ts';

export const unresolvedThreads: Forge['unresolvedThreads'] = async (link, call) => {
  const line = z.number().nullish();
  const note = z.object({
    body: z.string(),
    author: author(),
    system: z.boolean(),
    resolvable: z.boolean(),
    resolved: z.boolean().nullish(),
    position: z
      .object({ head_sha: z.string().nullable(), new_path: z.string(), new_line: line, old_line: line })
      .nullish(),
  });
  const discussion = z.object({ id: z.string(), notes: z.array(note) });
  const { sha } = await readRequest(link, call);
  const discussions = await new Api(link.repository, call).list(`${requestAt(link)}/discussions`, {}, discussion);
  return discussions.flatMap(({ id, notes }) => {
    const position = notes[0]?.position;
    if (!position || !notes.some((each) => each.resolvable && !each.resolved)) return [];
    return {
      id,
      path: position.new_path,
      line: position.new_line ?? position.old_line ?? 1,
      // GitLab moves a position along with each push for as long as its line survives.
      outdated: position.head_sha !== sha,
      comments: notes.filter((each) => !each.system).map((each) => ({ author: each.author, text: each.body })),
    };
  });
};
