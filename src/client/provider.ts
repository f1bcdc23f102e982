// AgenttyRequest(method, params), as run inside Neovim's own Node provider.
import type { Neovim } from 'neovim';
import type { Environment } from '../domain/caller.ts';
import { connect } from './connect.ts';
import { dataRoot } from './data-folder.ts';

export async function requestForEditor(nvim: Neovim, [method, params]: [string, unknown]): Promise<unknown> {
  // The provider's own environment dates from when it started.
  const { env, config } = (await nvim.lua("return require('agentty.host').caller()")) as {
    env: Environment;
    config: unknown;
  };
  const client = await connect({ root: dataRoot(env), env, config });
  try {
    return await client.request(method, params);
  } finally {
    client.close();
  }
}
