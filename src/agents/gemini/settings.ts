import { join } from 'node:path';
import * as z from 'zod';
import { homeOf, names } from '../acp/dialects/standing.ts';
import type { Program } from '../channel.ts';
import { readSettings } from '../settings-file.ts';

const section = <Shape extends z.ZodRawShape>(shape: Shape) => z.object(shape).optional().catch(undefined);
const strings = z.record(z.string(), z.string()).catch({});
const server = z.object({
  command: z.string().optional(),
  args: names,
  env: strings,
  url: z.string().optional(),
  httpUrl: z.string().optional(),
  type: z.string().optional(),
  headers: strings,
});
export type Server = z.infer<typeof server>;

const settingsFile = z
  .object({
    policyPaths: names,
    tools: section({ exclude: names }),
    mcp: section({ allowed: names, excluded: names }),
    mcpServers: z.record(z.string(), server).optional().catch(undefined),
    hooks: z.record(z.string(), z.unknown()).optional().catch(undefined),
    context: section({ fileName: z.union([z.string().transform((name) => [name]), z.array(z.string())]) }),
  })
  .catch({});
export type Settings = z.infer<typeof settingsFile>;

export const userFolder = (program: Program): string => join(program.env.GEMINI_CLI_HOME || homeOf(program), '.gemini');
export const userSettings = (program: Program): Settings =>
  settingsFile.parse(readSettings(join(userFolder(program), 'settings.json')));
export const projectSettings = (folder: string): Settings =>
  settingsFile.parse(readSettings(join(folder, '.gemini', 'settings.json')));
