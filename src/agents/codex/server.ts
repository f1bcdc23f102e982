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
