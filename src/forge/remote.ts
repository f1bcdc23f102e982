import { isIP } from 'node:net';
import { findExecutable } from '../process/executable.ts';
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

export async function identifyRemote(
  url: string,
  setting: ForgeKind | 'auto' | 'none',
  call: ForgeCall,
): Promise<RemoteIdentity> {
  const address = setting === 'none' ? undefined : parseAddress(url);
  if (!address) return { is: 'local' };
  const hosts = await candidateHosts(address, call);
  const kinds = KINDS.filter((kind) => setting === 'auto' || setting === kind);
  const [host] = hosts;
  const kind = setting === 'auto' ? kindByName(host) : kinds[0];
  const site = publicSite(hosts, kinds) ?? (await loggedInSite(hosts, kinds, call)) ?? (kind && { kind, host });
  return site ? { is: 'forge', repository: { ...site, path: address.path } } : { is: 'unknown-host', host };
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
async function candidateHosts({ hostname, webPort, ssh }: Address, call: ForgeCall): Promise<[string, ...string[]]> {
  const written = hostname.toLowerCase();
  if (webPort) return [`${written}:${webPort}`, written];
  const resolved = ssh ? await resolveAlias(hostname, call) : undefined;
  if (!resolved || resolved === written) return [written];
  return isIP(resolved) && kindByName(written) ? [written, resolved] : [resolved, written];
}

async function resolveAlias(alias: string, call: ForgeCall): Promise<string | undefined> {
  const ssh = findExecutable('ssh', call.env);
  if (!ssh) return undefined;
  const { stdout } = await run(ssh, ['-G', '--', alias], call);
  return /^hostname (\S+)$/m.exec(stdout)?.[1]?.toLowerCase();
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
