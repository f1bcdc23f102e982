import type { Environment } from '../domain/caller.ts';
import { findExecutable } from '../process/executable.ts';
import type { ForgeCall, ForgeKind } from './contract.ts';
import { run } from './run.ts';

interface ForgeCli {
  name: string;
  website: string;
  /** Both CLIs refuse a port in `--hostname`, and accept one here. */
  hostVariable: string;
  /** Prints something, without using the network, if the user has logged in to `host`. */
  loginQuery(host: string): string[];
}

export const CLIS: Record<ForgeKind, ForgeCli> = {
  github: {
    name: 'gh',
    website: 'https://cli.github.com',
    hostVariable: 'GH_HOST',
    loginQuery: (host) => ['config', 'get', 'user', `--host=${host}`],
  },
  gitlab: {
    name: 'glab',
    website: 'https://gitlab.com/gitlab-org/cli',
    hostVariable: 'GITLAB_HOST',
    loginQuery: (host) => ['config', 'get', 'token', `--host=${host}`],
  },
};

const UNATTENDED = {
  GH_PROMPT_DISABLED: '1',
  GH_NO_UPDATE_NOTIFIER: '1',
  GLAB_NO_PROMPT: '1',
  GLAB_CHECK_UPDATE: 'false',
  NO_COLOR: '1',
};
/** These would colour the output, add a warning to it, or put traffic and tokens into error messages. */
const DECORATING = [
  'CLICOLOR_FORCE',
  'GH_FORCE_TTY',
  'NO_PROMPT',
  'PROMPT_DISABLED',
  'GH_DEBUG',
  'GLAB_DEBUG',
  'GLAB_DEBUG_HTTP',
  'DEBUG',
];
/** `glab` reports these as the token of every host. */
const ANY_HOST_TOKENS = ['GITLAB_TOKEN', 'GITLAB_ACCESS_TOKEN', 'OAUTH_TOKEN'];

function without(env: Environment, names: string[]): Environment {
  return Object.fromEntries(Object.entries(env).filter(([name]) => !names.includes(name)));
}

export function unattended(env: Environment): Environment {
  return { ...without(env, DECORATING), ...UNATTENDED };
}

/** Whether the user has set the forge's CLI up for `host`. */
export async function cliKnows(kind: ForgeKind, host: string, call: ForgeCall): Promise<boolean> {
  const cli = CLIS[kind];
  if (call.env[cli.hostVariable]?.replace(/^https?:\/\/|\/$/g, '').toLowerCase() === host) return true;
  const program = findExecutable(cli.name, call.env);
  if (!program) return false;
  const env = without(unattended(call.env), ANY_HOST_TOKENS);
  const { ok, stdout } = await run(program, cli.loginQuery(host), { ...call, env });
  // The value is one word; a warning is not.
  return ok && /^\S+$/m.test(stdout);
}
