// Which forge a project is on, and which of its repositories gets the requests.
import { isSameRepository, type ForgeRepository } from '../../domain/session/publication.ts';
import type { Settings } from '../../domain/settings.ts';
import type { ForgeCall, RemoteIdentity } from '../../forge/contract.ts';
import { forgeFor } from '../../forge/index.ts';
import { identifyRemote, siblingUrl } from '../../forge/remote.ts';
import type { Git } from '../../git/git.ts';
import { publishRemote, readRemoteConfig, sshCommand, type Remote } from '../../git/remote/remote-config.ts';
import type { Scope } from '../engine/scope.ts';

/** Where `gh repo set-default` and glab note the user's choice: `base` for the remote itself, or a path. */
const RESOLVED = { github: ['gh-resolved'], gitlab: ['glab-resolved-base', 'glab-resolved'] };

export interface ForgeAsker {
  git: Git;
  settings: Settings;
  /** A local branch, whose configuration picks the remote. */
  base: string;
  signal?: AbortSignal;
}

export interface Route {
  is: 'forge';
  /** Where branches are pushed. */
  source: ForgeRepository;
  /** Where their requests go. */
  target: ForgeRepository;
  /** The name of a remote for a repository of this forge, or else its URL. */
  remoteFor(repository: ForgeRepository): Promise<string>;
}

export function askerOf({ repository, settings, session, signal }: Scope): ForgeAsker {
  return { git: repository, settings, base: session.base, signal };
}

export const callOf = ({ git, signal }: ForgeAsker): ForgeCall => ({ env: git.env, signal });

/** `pushedTo` names the remote, if that is settled. */
export async function findRoute(
  asker: ForgeAsker,
  pushedTo?: string,
): Promise<Route | Exclude<RemoteIdentity, { is: 'forge' }>> {
  const { git, settings, base } = asker;
  const config = await readRemoteConfig(git);
  const command = sshCommand(git, config);
  const hints = { host: settings.forge_host, ssh: command ? { command, cwd: git.cwd } : undefined };
  const identify = async ({ urls }: Remote): Promise<RemoteIdentity & { url?: string }> => {
    let unknown: RemoteIdentity | undefined;
    for (const url of urls) {
      const identity = await identifyRemote(url, settings.forge, callOf(asker), hints);
      if (identity.is === 'forge') return { ...identity, url };
      if (identity.is === 'unknown-host') unknown ??= identity;
    }
    return unknown ?? { is: 'local' };
  };
  const remote = publishRemote(config, base, pushedTo);
  const ours = await identify(remote);
  if (ours.is !== 'forge') return ours;
  const { self: source, parent } = await forgeFor(ours.repository.kind).lineage(ours.repository, callOf(asker));

  const repositoryOf = async (each: Remote): Promise<ForgeRepository | undefined> => {
    if (each === remote) return source;
    const identity = await identify(each);
    return identity.is === 'forge' && identity.repository.host === source.host ? identity.repository : undefined;
  };
  const chosen = async (): Promise<ForgeRepository | undefined> => {
    for (const each of config.remotes) {
      const marks = RESOLVED[source.kind].map((key) => config.get(`remote.${each.name}.${key}`));
      const mark = marks.find((value) => value && !/^head(:|$)/.test(value));
      const repository = mark && (await repositoryOf(each));
      if (repository) return mark === 'base' ? repository : { ...repository, path: pathIn(mark, source.host) };
    }
    const tracked = config.remotes.find(({ name }) => name === config.get(`branch.${base}.remote`));
    const repository = tracked && (await repositoryOf(tracked));
    return repository && !isSameRepository(repository, source) ? repository : parent;
  };
  const remoteFor = async (wanted: ForgeRepository): Promise<string> => {
    for (const each of new Set([remote, ...config.remotes])) {
      const repository = await repositoryOf(each);
      if (repository && isSameRepository(repository, wanted)) return each.name;
    }
    return siblingUrl(ours.url ?? '', wanted.path);
  };
  const target = settings.request_target === 'fork' ? undefined : await chosen();
  return { is: 'forge', source, target: target && !isSameRepository(target, source) ? target : source, remoteFor };
}

function pathIn(mark: string, host: string): string {
  const path = mark.replace(/^base:/, '');
  return path.startsWith(`${host}/`) ? path.slice(host.length + 1) : path;
}

/** What to set, for a host that may yet be a forge. */
export function unknownHostAdvice(identity: RemoteIdentity, { forge }: Settings): string {
  return identity.is === 'unknown-host' && forge === 'auto'
    ? ` If ${identity.host} is GitHub or GitLab, set forge in :Agentty settings, and forge_host if its web pages are on another host.`
    : '';
}
