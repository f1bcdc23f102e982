// How people name an issue or a request: 12, #12, !12, or its address.
import type { ListedItem } from './contract.ts';

export interface Reference {
  number: number;
  kind?: ListedItem['kind'];
  /** Where an address says that it is. */
  place?: { hostname: string; path: string };
}

const KINDS: Record<string, ListedItem['kind']> = { '#': 'issue', '!': 'request' };
const ITEM_PATH = /^\/(.+?\/.+?)\/(?:-\/)?(pulls?|merge_requests|issues|work_items)\/(\d{1,9})(?:$|[/.])/;

export function parseReference(text: string): Reference | undefined {
  const [, sign = '', digits] = /^([#!]?)(\d{1,9})$/.exec(text) ?? [];
  if (digits) return { number: Number(digits), kind: KINDS[sign] };
  if (!/^https?:\/\//i.test(text) || !URL.canParse(text)) return undefined;
  const { hostname, pathname } = new URL(text);
  const [, path, list = '', number] = ITEM_PATH.exec(pathname) ?? [];
  if (!path) return undefined;
  const kind = /issues|work_items/.test(list) ? 'issue' : 'request';
  return { number: Number(number), kind, place: { hostname: hostname.replace(/^www\./, ''), path } };
}
