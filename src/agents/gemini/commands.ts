// Gemini runs the user's commands only in its own interface, so we make their prompts.
import { join } from 'node:path';
import * as z from 'zod';
import type { ExtraCommand } from '../acp/dialect.ts';
import type { Launch } from '../channel.ts';
import { namesIn, readSettings } from '../settings-file.ts';
import { userFolder } from './settings.ts';

const commandFile = z.object({ prompt: z.string(), description: z.string().catch('') });
const ARGUMENTS = '{{args}}';

/** The project's come first, as they outrank the user's. */
export function customCommands(launch: Launch): ExtraCommand[] {
  const folders = [join(launch.cwd, '.gemini'), join(launch.checkout, '.gemini'), userFolder(launch)];
  const all = folders.flatMap((folder) => commandsIn(join(folder, 'commands')));
  return all.filter(({ name }, index) => all.findIndex((each) => each.name === name) === index);
}

function commandsIn(folder: string): ExtraCommand[] {
  return namesIn(folder, { recursive: true }).flatMap((file) => {
    const found = file.endsWith('.toml') && commandFile.safeParse(readSettings(join(folder, file))).data;
    const name = file.slice(0, -'.toml'.length).replaceAll('/', ':');
    return found ? { name, description: found.description, expand: (args) => expand(name, found.prompt, args) } : [];
  });
}

/** A file or a command that the prompt would inline is left to the agent, and so to the session's permissions. */
function expand(name: string, prompt: string, args: string): string {
  const text = prompt.includes(ARGUMENTS) ? prompt.split(ARGUMENTS).join(args) : `${prompt}\n\n/${name} ${args}`.trim();
  if (!/[!@]\{/.test(prompt)) return text;
  return `${text}\n\nAbove, !{…} stands for the output of that command and @{…} for that file. Run or read each first.`;
}
