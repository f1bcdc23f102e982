import { createHash } from 'node:crypto';
import { keepStart, oneLine } from '../domain/text.ts';
import type { Forge, ForgeCall, RequestDraft, RequestLink, RequestState } from './contract.ts';

/** Within what both forges accept. */
const TITLE_CHARACTERS = 240;
const BODY_CHARACTERS = 60_000;
const FIELDS = ['title', 'body'] as const;

export type RequestText = Record<(typeof FIELDS)[number], string>;
export type Request = RequestState & RequestText;

/** What differs between forges. */
export interface ForgeAdapter extends Pick<Forge, 'unresolvedThreads'> {
  /** Our open request for the draft's branch, made now if there is none. */
  findOrCreate(draft: RequestDraft, call: ForgeCall): Promise<RequestLink & { created: boolean }>;
  read(link: RequestLink, call: ForgeCall): Promise<Request>;
  edit(link: RequestLink, text: Partial<RequestText>, call: ForgeCall): Promise<void>;
}

export function forgeOver(adapter: ForgeAdapter): Forge {
  return {
    unresolvedThreads: adapter.unresolvedThreads,
    requestState: async (link, call) => stateOf(await adapter.read(link, call)),

    async openRequest(draft, known, call) {
      const text = { title: oneLine(draft.title, TITLE_CHARACTERS), body: keepStart(draft.body, BODY_CHARACTERS) };
      const { created, ...link }: RequestLink & { created: boolean } = known
        ? { ...known, created: false }
        : await adapter.findOrCreate({ ...draft, ...text }, call);
      let request = await adapter.read(link, call);
      if (request.state !== 'open') return { link, state: stateOf(request) };

      const ours = FIELDS.filter(
        (field) => created || [link.written?.[field], digest(text[field]), digest('')].includes(digest(request[field])),
      );
      const stale = ours.filter((field) => digest(request[field]) !== digest(text[field]));
      if (!created && stale.length > 0) {
        await adapter.edit(link, Object.fromEntries(stale.map((field) => [field, text[field]])), call);
        request = await adapter.read(link, call);
      }
      const written = { ...link.written, ...Object.fromEntries(ours.map((field) => [field, digest(request[field])])) };
      return { link: { ...link, written }, state: stateOf(request) };
    },
  };
}

function stateOf({ number, url, state, head, ci }: Request): RequestState {
  return { number, url, state, head, ...(ci && { ci }) };
}

function digest(text: string): string {
  return createHash('sha256').update(text.replaceAll('\r\n', '\n').trim()).digest('base64url');
}
