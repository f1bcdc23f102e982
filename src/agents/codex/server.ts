import * as z from 'zod';
import { CLIENT_INFO, type Rpc } from '../rpc.ts';

const account = z.object({ account: z.unknown().optional(), requiresOpenaiAuth: z.boolean() });

export async function greet(rpc: Rpc): Promise<void> {
  // Ending a thread's leftover commands is an experimental method.
  await rpc.call('initialize', { clientInfo: CLIENT_INFO, capabilities: { experimentalApi: true } }, z.unknown());
  rpc.notify('initialized', {});
}

export async function isLoggedOut(rpc: Rpc): Promise<boolean> {
  const state = await rpc.call('account/read', {}, account);
  return state.requiresOpenaiAuth && !state.account;
}

const model = z.object({
  id: z.string(),
  displayName: z.string(),
  description: z.string().optional(),
  supportedReasoningEfforts: z.array(z.object({ reasoningEffort: z.string() })).catch([]),
});

export async function listModels(rpc: Rpc): Promise<z.infer<typeof model>[]> {
  return (await rpc.call('model/list', {}, z.object({ data: z.array(model) }))).data;
}

const config = z.object({
  developer_instructions: z.string().catch(''),
  mcp_servers: z.record(z.string(), z.object({ enabled: z.boolean().catch(true) })).catch({}),
});
export type Config = z.infer<typeof config>;

/** All of its configuration files, merged as they apply in `cwd`. */
export async function readConfig(rpc: Rpc, cwd: string): Promise<Config> {
  return (await rpc.call('config/read', { cwd }, z.object({ config }))).config;
}
