import * as z from 'zod';
import type { Said } from '../../protocol/preamble.ts';
import type { PastConversation } from '../contract.ts';
import type { Rpc } from '../rpc.ts';
import { isWithin } from '../sandbox.ts';
import { isFinalMessage, item } from './messages.ts';

const NEWEST_THREADS = 100;
const NEWEST_TURNS = 100;

const thread = z.object({
  id: z.string(),
  name: z.string().catch(''),
  preview: z.string().catch(''),
  cwd: z.string().catch(''),
  updatedAt: z.number(),
});
const turn = z.object({ items: z.array(item) });

/** Codex can filter only by the very folder, so those of subfolders are picked from the newest of all. */
export async function listThreads(rpc: Rpc, folder: string): Promise<PastConversation[]> {
  const sourceKinds = ['cli', 'vscode', 'exec', 'appServer'];
  const params = { limit: NEWEST_THREADS, sortKey: 'updated_at', sourceKinds, modelProviders: [] };
  const list = (cwd?: string) => rpc.call('thread/list', { ...params, cwd }, z.object({ data: z.array(thread) }));
  const [here, anywhere] = await Promise.all([list(folder), list()]);
  const below = anywhere.data.filter(({ cwd }) => cwd !== folder && isWithin(cwd, folder));
  return [...here.data, ...below].map(({ id, name, preview, updatedAt }) => ({
    id,
    title: name || preview,
    updated_at: updatedAt * 1000,
  }));
}

export async function readThread(rpc: Rpc, threadId: string): Promise<Said[]> {
  const params = { threadId, limit: NEWEST_TURNS, sortDirection: 'desc', itemsView: 'summary' };
  const { data } = await rpc.call('thread/turns/list', params, z.object({ data: z.array(turn) }));
  return data.toReversed().flatMap(({ items }) =>
    items.flatMap((each): Said[] => {
      if (each.type === 'userMessage') return [{ kind: 'prompt', text: each.content.map(({ text }) => text).join('') }];
      return isFinalMessage(each) ? [{ kind: 'answer', text: each.text }] : [];
    }),
  );
}
