// What git's configuration says about remotes, and about where a branch is pushed.
import { UserError } from '../../domain/errors.ts';
import type { Git } from '../git.ts';
import type { Upstream } from './remotes.ts';

export interface Remote {
  name: string;
  /** As written, and as git rewrites them. Those for pushing come first. */
  urls: string[];
  /** What to ask or fetch from, to reach the repository that a push goes to. */
  pushAddress: string;
}

export interface RemoteConfig {
  remotes: Remote[];
  /** The section and the variable of `key` are in lower case. */
  get(key: string): string | undefined;
}

export async function readRemoteConfig(git: Git): Promise<RemoteConfig> {
  const [entries, listing] = await Promise.all([
    git.list(['config', '--list', '-z']),
    git.run(['remote', '--verbose']),
  ]);
  const values = new Map(entries.map((entry) => entry.split(/\n(.*)/s, 2) as [string, string | undefined]));
  const rows = [...listing.matchAll(/^(.+?)\t(.*) \((fetch|push)\)/gm)];
  const remotes = [...new Set(rows.map(([, name = '']) => name))].map((name) => {
    const [push, fetch] = ['push', 'fetch'].map((use) => rows.find((row) => row[1] === name && row[3] === use)?.[2]);
    const urls = [values.get(`remote.${name}.pushurl`), values.get(`remote.${name}.url`), push];
    return {
      name,
      urls: [...new Set(urls.filter((url) => url !== undefined))],
      pushAddress: push && push !== fetch ? push : name,
    };
  });
  return { remotes, get: (key) => values.get(key) };
}

/** The remote that work based on `base` is pushed to. */
export function publishRemote({ remotes, get }: RemoteConfig, base: string, chosen?: string): Remote {
  const wanted = [
    chosen,
    get(`branch.${base}.pushremote`),
    get('remote.pushdefault'),
    'origin',
    get(`branch.${base}.remote`),
  ];
  const remote = wanted.map((name) => remotes.find((each) => each.name === name)).find(Boolean) ?? remotes[0];
  if (!remote) throw new UserError('The repository has no remote. Add one with `git remote add origin URL`.');
  return remote;
}

/** `remote` is a name, or already an address. */
export async function pushAddress(git: Git, remote: string): Promise<string> {
  return (await readRemoteConfig(git)).remotes.find(({ name }) => name === remote)?.pushAddress ?? remote;
}

/** The shell command by which git runs SSH, if it is not plain `ssh`. */
export function sshCommand({ env }: Git, config: RemoteConfig): string | undefined {
  return env.GIT_SSH_COMMAND || config.get('core.sshcommand') || (env.GIT_SSH ? '"$GIT_SSH"' : undefined);
}

/**
 * The name that `branch` is pushed under. It goes to an upstream of another name only if `push.default` says so:
 * a branch that was merely started from origin/main tracks it too.
 */
export function pushedName({ get }: RemoteConfig, branch: string, upstream: Upstream): string | undefined {
  const mode = get('push.default');
  if (upstream.pushRemote !== upstream.remote || upstream.branch === branch || mode === 'current') return branch;
  return mode === 'upstream' || mode === 'tracking' ? upstream.branch : undefined;
}
