import { isIP } from 'node:net';
import { cliKnows } from './clis.ts';
import type { ForgeCall, ForgeKind, RemoteIdentity } from './contract.ts';
import { run } from './run.ts';

const KINDS: ForgeKind[] = ['github', 'gitlab'];
const PUBLIC_HOST = /^(?:www\.|ssh\.|altssh\.)?(github|gitlab)\.com$/;

interface Address {
  hostname: string;
  webPort?: string;
  ssh: boolean;
  path: string;
}

type Site = { kind: ForgeKind; host: string };

export interface RemoteHints {
  /** The `forge_host` setting. */
  host?: string;
  /** The shell command by which git runs SSH, if it is not plain `ssh`, and the folder that it runs in. */
  ssh?: { command: string; cwd: string };
}

export async function identifyRemote(
  url: string,
  setting: ForgeKind | 'auto' | 'none',
  call: ForgeCall,
  hints: RemoteHints = {},
): Promise<RemoteIdentity> {
  const address = setting === 'none' ? undefined : parseAddress(url);
  if (!address) return { is: 'local' };
  const hosts = await candidateHosts(address, hints, call);
  const kinds = KINDS.filter((kind) => setting === 'auto' || setting === kind);
  const [host] = hosts;
  const kind = setting === 'auto' ? kindByName(host) : kinds[0];
  const guesses = address.ssh && !hints.host ? hosts.flatMap(webHostsBeside) : [];
  const site =
    publicSite(hosts, kinds) ?? (await loggedInSite([...hosts, ...guesses], kinds, call)) ?? (kind && { kind, host });
  return site ? { is: 'forge', repository: { ...site, path: address.path } } : { is: 'unknown-host', host };
}

/** The address of another repository on the same forge, reached in the same way. It holds no password or token. */
export function siblingUrl(url: string, path: string): string {
  const own = parseAddress(url)?.path ?? '';
  const at = url.lastIndexOf(own);
  return `${url.slice(0, at)}${path}${url.slice(at + own.length)}`.replace(/^(https?:\/\/)[^/]*@/i, '$1');
}

function parseAddress(remote: string): Address | undefined {
  const tidy = (path: string): string => path.replace(/^\/+|(\.git)?\/*$/g, '');
  if (!remote.includes('://')) {
    const [, hostname, path] = /^(?:[^/@]+@)?(\[[^/\]]+\]|[^/:]+):(?!:)(.+)$/.exec(remote) ?? [];
    return hostname && path ? { hostname, ssh: true, path: tidy(path) } : undefined;
  }
  if (!URL.canParse(remote)) return undefined;
  const { protocol, hostname, port, pathname } = new URL(remote);
  if (!hostname || protocol === 'file:') return undefined;
  const webPort = protocol.startsWith('http') ? port : undefined;
  return { hostname, webPort, ssh: protocol.includes('ssh'), path: tidy(pathname) };
}

/** The names that a CLI may know the host by, the likeliest first. */
async function candidateHosts(
  { hostname, webPort, ssh }: Address,
  hints: RemoteHints,
  call: ForgeCall,
): Promise<[string, ...string[]]> {
  if (hints.host)
    return [
      hints.host
        .trim()
        .replace(/^https?:\/\/|\/+$/gi, '')
        .toLowerCase(),
    ];
  const written = hostname.toLowerCase();
  if (webPort) return [`${written}:${webPort}`, written];
  const resolved = ssh ? await resolveAlias(hostname, hints, call) : undefined;
  if (!resolved || resolved === written) return [written];
  return isIP(resolved) && kindByName(written) ? [written, resolved] : [resolved, written];
}

async function resolveAlias(alias: string, { ssh }: RemoteHints, call: ForgeCall): Promise<string | undefined> {
  const args = ['-G', '--', alias];
  const { command = 'ssh', cwd = '/' } = ssh ?? {};
  const { stdout } = await run('/bin/sh', ['-c', `${command} "$@"`, 'ssh', ...args], { ...call, cwd });
  return /^hostname (\S+)$/m.exec(stdout)?.[1]?.toLowerCase();
}

/** Where the web may be, when SSH has a host of its own: `ssh.gitlab.example.com`, `gitlab-ssh.example.com`. */
function webHostsBeside(host: string): string[] {
  const web = host.replace(/^(?:(?:alt)?ssh[.-]|git\.(?=git))|^([^.]+?)-?ssh(?=\.)/, '$1');
  return web === host ? [] : [web];
}

function publicSite(hosts: string[], kinds: ForgeKind[]): Site | undefined {
  const named = hosts.map((host) => PUBLIC_HOST.exec(host)?.[1]).find(Boolean);
  const kind = kinds.find((candidate) => candidate === named);
  return kind && { kind, host: `${kind}.com` };
}

async function loggedInSite(hosts: string[], kinds: ForgeKind[], call: ForgeCall): Promise<Site | undefined> {
  for (const host of hosts) {
    for (const kind of kinds) if (await cliKnows(kind, host, call)) return { kind, host };
  }
  return undefined;
}

function kindByName(host: string): ForgeKind | undefined {
  if (host.endsWith('.ghe.com')) return 'github';
  const labels = host.split('.').slice(0, -1);
  return KINDS.find((kind) => labels.includes(kind));
}
