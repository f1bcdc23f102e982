// Claude's saved conversations. No request lists them, so they are read from its files.
import { createReadStream } from 'node:fs';
import { readdir, stat } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { createInterface } from 'node:readline';
import * as z from 'zod';
import type { Said } from '../../protocol/preamble.ts';
import type { Program } from '../channel.ts';
import type { PastConversation } from '../contract.ts';
import { isWithin } from '../sandbox.ts';
import { configFolder } from './user-setup/user-files.ts';

const MOST_LISTED = 50;
/** A longer folder name is cut there, and gets a hash. */
const NAME_CHARACTERS = 200;
/** What the CLI itself puts in the user's mouth. */
const INJECTED = /^\s*(<(system-reminder|local-command|command-|ide_|task-notification|bash-)|\[Request interrupted)/;

const flag = z.boolean().catch(false);
const savedLine = z.object({
  type: z.enum(['user', 'assistant']),
  cwd: z.string(),
  isSidechain: flag,
  isMeta: flag,
  isCompactSummary: flag,
  message: z.object({ content: z.union([z.string(), z.array(z.object({ text: z.string().catch('') }))]) }),
});

/** Those of `folder` and of the folders in it, newest first. A like name may be another folder's. */
async function savedFiles({ env }: Program, folder: string): Promise<{ path: string; updated_at: number }[]> {
  const projects = join(configFolder(env), 'projects');
  const prefix = folder.replace(/[^a-zA-Z0-9]/g, '-').slice(0, NAME_CHARACTERS);
  const namesIn = (path: string): Promise<string[]> => readdir(path).catch(() => []);
  const files = [];
  for (const name of (await namesIn(projects)).filter((each) => each.startsWith(prefix))) {
    for (const file of (await namesIn(join(projects, name))).filter((each) => each.endsWith('.jsonl'))) {
      const path = join(projects, name, file);
      const stats = await stat(path).catch(() => undefined);
      if (stats?.isFile()) files.push({ path, updated_at: Math.round(stats.mtimeMs) });
    }
  }
  return files.toSorted((a, b) => b.updated_at - a.updated_at);
}

function parseLine(line: string): z.infer<typeof savedLine> | undefined {
  try {
    return savedLine.safeParse(JSON.parse(line)).data;
  } catch {
    return undefined;
  }
}

/** Nothing for a conversation that began outside `folder`. */
async function* readSaid(path: string, folder: string): AsyncGenerator<Said> {
  const input = createReadStream(path, 'utf8');
  let belongs = false;
  try {
    for await (const line of createInterface({ input })) {
      const saved = parseLine(line);
      if (!saved || saved.isSidechain || saved.isMeta || saved.isCompactSummary) continue;
      belongs ||= isWithin(saved.cwd, folder);
      if (!belongs) return;
      const { content } = saved.message;
      const texts = typeof content === 'string' ? [content] : content.map(({ text }) => text);
      const text = texts.filter((each) => each.trim() && !INJECTED.test(each)).join('\n');
      if (text) yield { kind: saved.type === 'user' ? 'prompt' : 'answer', text };
    }
  } finally {
    input.destroy();
  }
}

export async function conversations(program: Program, folder: string): Promise<PastConversation[]> {
  const found: PastConversation[] = [];
  for (const { path, updated_at } of await savedFiles(program, folder)) {
    if (found.length === MOST_LISTED) break;
    for await (const { text } of readSaid(path, folder)) {
      found.push({ id: basename(path, '.jsonl'), title: text, updated_at });
      break;
    }
  }
  return found;
}

export async function recall(program: Program, folder: string, id: string): Promise<Said[]> {
  const file = (await savedFiles(program, folder)).find(({ path }) => basename(path) === `${id}.jsonl`);
  const said: Said[] = [];
  if (file) for await (const each of readSaid(file.path, folder)) said.push(each);
  return said;
}
