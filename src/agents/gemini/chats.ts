// Gemini's saved conversations. ACP gives no way to list or delete them.
import { rmSync } from 'node:fs';
import { readFile, stat } from 'node:fs/promises';
import { basename, join } from 'node:path';
import * as z from 'zod';
import type { Said } from '../../protocol/preamble.ts';
import type { Launch, Program } from '../channel.ts';
import type { PastConversation } from '../contract.ts';
import { isWithin } from '../sandbox.ts';
import { namesIn, readSettings } from '../settings-file.ts';
import { userFolder } from './settings.ts';

const NEWEST = 30;
const MAX_BYTES = 32 * 1024 * 1024;
const INJECTED = /^\s*<(?:session_context|hook_context|state_snapshot)>/;

const registry = z.object({ projects: z.record(z.string(), z.string()) });
const record = z.object({
  sessionId: z.string().optional(),
  kind: z.string().optional(),
  id: z.string().optional(),
  type: z.string().optional(),
  content: z.union([z.string(), z.array(z.object({ text: z.string().catch('') }))]).catch(''),
});

/** Those of `folder` and of the folders in it, the newest first. */
function chatFiles(program: Program, folder: string): string[] {
  const home = userFolder(program);
  const projects = registry.safeParse(readSettings(join(home, 'projects.json'))).data?.projects ?? {};
  return Object.entries(projects)
    .flatMap(([path, project]) => (isWithin(path, folder) ? join(home, 'tmp', project, 'chats') : []))
    .flatMap((chats) => namesIn(chats).flatMap((name) => (/^session-.*\.jsonl$/.test(name) ? join(chats, name) : [])))
    .toSorted((a, b) => basename(b).localeCompare(basename(a)));
}

const isOf =
  (id: string) =>
  (path: string): boolean =>
    path.endsWith(`-${id.slice(0, 8)}.jsonl`);

/** A message is written again, whole, each time that it changes. */
async function readChat(path: string): Promise<{ id?: string; said: Said[]; updated_at: number }> {
  const { size, mtimeMs } = await stat(path);
  const lines = size > MAX_BYTES ? [] : (await readFile(path, 'utf8')).split('\n');
  const [head, ...rest] = lines.flatMap((line) => parseLine(line) ?? []);
  const said = [...new Map(rest.map((each) => [each.id, each])).values()].flatMap(({ type, content }): Said[] => {
    const text = typeof content === 'string' ? content : content.map((part) => part.text).join('');
    if (!text.trim() || INJECTED.test(text) || (type !== 'user' && type !== 'gemini')) return [];
    return [{ kind: type === 'user' ? 'prompt' : 'answer', text }];
  });
  return { id: head?.kind === 'subagent' ? undefined : head?.sessionId, said, updated_at: Math.round(mtimeMs) };
}

function parseLine(line: string): z.infer<typeof record> | undefined {
  try {
    return record.parse(JSON.parse(line));
  } catch {
    return undefined;
  }
}

export async function conversations(program: Program, folder: string): Promise<PastConversation[]> {
  const found: PastConversation[] = [];
  for (const path of chatFiles(program, folder).slice(0, NEWEST)) {
    const { id, said, updated_at } = await readChat(path);
    if (id && said[0]) found.push({ id, title: said[0].text, updated_at });
  }
  return found;
}

export async function recall(program: Program, folder: string, id: string): Promise<Said[]> {
  const path = chatFiles(program, folder).find(isOf(id));
  return path ? (await readChat(path)).said : [];
}

export function forget(launch: Launch, id: string): void {
  for (const path of chatFiles(launch, launch.cwd).filter(isOf(id))) rmSync(path, { force: true });
}
