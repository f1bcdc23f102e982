import { createHash } from 'node:crypto';
import { keepStart, oneLine } from '../domain/text.ts';
import type { ForgeCall, RequestDraft, RequestLink, RequestState } from './contract.ts';
import { forgeFor } from './index.ts';

/** Within what both forges accept. */
const TITLE_CHARACTERS = 240;
const BODY_CHARACTERS = 60_000;
const FIELDS = ['title', 'body'] as const;

/**
 * Refreshes `known` or our own open request for the branch, or else creates one. A `known` request that has
 * ended is only reported. Store the link each time: it changes.
 */
export async function openRequest(
  draft: RequestDraft,
  known: RequestLink | undefined,
  call: ForgeCall,
): Promise<{ link: RequestLink; state: RequestState }> {
  const forge = forgeFor(draft.target.kind);
  const text = { title: oneLine(draft.title, TITLE_CHARACTERS), body: keepStart(draft.body, BODY_CHARACTERS) };
  const { created, ...link }: RequestLink & { created: boolean } = known
    ? { ...known, created: false }
    : { repository: draft.target, ...(await forge.findOrCreate({ ...draft, ...text }, call)) };
  let now = await forge.read(link, call);
  if (now.state.state !== 'open') return { link, state: now.state };

  const ours = FIELDS.filter(
    (field) => created || [link.written?.[field], digest(text[field]), digest('')].includes(digest(now.text[field])),
  );
  const stale = ours.filter((field) => digest(now.text[field]) !== digest(text[field]));
  if (!created && stale.length > 0) {
    await forge.edit(link, Object.fromEntries(stale.map((field) => [field, text[field]])), call);
    now = await forge.read(link, call);
  }
  const written = { ...link.written, ...Object.fromEntries(ours.map((field) => [field, digest(now.text[field])])) };
  return { link: { ...link, written }, state: now.state };
}

function digest(text: string): string {
  return createHash('sha256').update(text.replaceAll('\r\n', '\n').trim()).digest('base64url');
}
