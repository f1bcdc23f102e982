// The app server knows no slash commands. Those of Codex's own interface that make sense here are made up for.
import { homedir } from 'node:os';
import { join } from 'node:path';
import * as z from 'zod';
import type { Exchange, Launch } from '../channel.ts';
import type { SlashCommand } from '../events.ts';
import { withPreamble, type Part } from '../parts.ts';
import type { Rpc } from '../rpc.ts';
import { namesIn, readText } from '../settings-file.ts';

export const COMPACT: SlashCommand = { name: 'compact', description: 'Summarise the conversation, to make room' };

const FRONT_MATTER = /^---\r?\n([^]*?)\r?\n---\r?\n/;
const skill = z.object({ name: z.string(), description: z.string().catch(''), path: z.string(), enabled: z.boolean() });
const skillList = z.object({ data: z.array(z.object({ skills: z.array(skill) })) });

async function listSkills(rpc: Rpc, { cwd }: Launch): Promise<z.infer<typeof skill>[]> {
  const { data } = await rpc.call('skills/list', { cwds: [cwd], forceReload: true }, skillList);
  return data.flatMap(({ skills }) => skills.filter(({ enabled }) => enabled));
}

function savedPrompts({ env }: Launch): (SlashCommand & { body: string })[] {
  const folder = join(env.CODEX_HOME || join(env.HOME || homedir(), '.codex'), 'prompts');
  return namesIn(folder).flatMap((file) => {
    const text = file.endsWith('.md') ? readText(join(folder, file)) : undefined;
    if (!text) return [];
    const [head = '', fields = ''] = FRONT_MATTER.exec(text) ?? [];
    const field = (key: string): string | undefined =>
      new RegExp(`^${key}: *["']?(.*?)["']?\\s*$`, 'm').exec(fields)?.[1];
    const name = `prompts:${file.slice(0, -'.md'.length)}`;
    return {
      name,
      description: field('description') ?? '',
      hint: field('argument-hint'),
      body: text.slice(head.length),
    };
  });
}

/** `$1`…`$9`, `$ARGUMENTS`, `$NAME` for `NAME=value`, and `$$`. */
function fill(body: string, args: string): string {
  const words = (args.match(/(?:"[^"]*"|\S)+/g) ?? []).map((word) => word.replaceAll('"', ''));
  const filled = body.replace(/\$(\$|[1-9]|[A-Z][A-Z\d_]*)/g, (whole, name: string) => {
    if (name === '$') return '$';
    if (name === 'ARGUMENTS') return args;
    if (/\d/.test(name[0] ?? '')) return words[Number(name) - 1] ?? '';
    return words.find((word) => word.startsWith(`${name}=`))?.slice(name.length + 1) ?? whole;
  });
  return (filled === body ? `${body.trimEnd()}\n\n${args}` : filled).trim();
}

export async function listCommands(rpc: Rpc, launch: Launch): Promise<SlashCommand[]> {
  const found: SlashCommand[] = [...(await listSkills(rpc, launch)), ...savedPrompts(launch)];
  return [COMPACT, ...found.map(({ name, description, hint }) => ({ name, description, hint }))];
}

export function toInput(parts: Part[]): object[] {
  return parts.map((part) => (part.type === 'text' ? part : { type: 'localImage', path: part.path }));
}

export async function inputFor(rpc: Rpc, launch: Launch, exchange: Exchange): Promise<object[]> {
  const { command, preamble, parts } = exchange;
  const [first, ...rest] = parts;
  if (!command || first?.type !== 'text') return toInput(withPreamble(exchange));
  const saying = (text: string): object[] =>
    toInput(withPreamble({ preamble, parts: [{ type: 'text', text }, ...rest] }));
  const found = (await listSkills(rpc, launch)).find(({ name }) => name === command);
  if (found) return [...saying(`$${first.text.slice(1)}`), { type: 'skill', name: found.name, path: found.path }];
  const saved = savedPrompts(launch).find(({ name }) => name === command || name === `prompts:${command}`);
  return saying(saved ? fill(saved.body, first.text.slice(command.length + 1).trim()) : first.text);
}
