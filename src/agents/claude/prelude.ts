// Shell code that Claude runs before each of its sandboxed commands.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Environment } from '../../domain/caller.ts';
import type { Launch } from '../channel.ts';
import { lfsDetour } from '../lfs.ts';
import { quoted } from '../sandbox.ts';
import { readText } from '../settings-file.ts';
import { sandboxLimits } from './user-setup/guards.ts';

/**
 * On Linux the sandbox has a loopback of its own, and only its proxy leads out. Those of the session's ports on which
 * something listens outside are passed through that proxy. The rest stay free for servers that the command starts.
 */
const FORWARD_PORTS = `(
  [ -n "$SANDBOX_RUNTIME" ] || exit 0
  login=\${HTTP_PROXY#*//}
  for step in 0 1 2 3 4 5 6 7 8 9; do
    port=$((AGENTTY_PORT + step))
    outside="PROXY:127.0.0.1:localhost:$port,proxyport=\${HTTP_PROXY##*:},proxyauth=\${login%@*}"
    if socat -u /dev/null "$outside"; then
      socat "TCP4-LISTEN:$port,bind=127.0.0.1,fork,reuseaddr" "$outside" &
      socat -u /dev/null "TCP4:127.0.0.1:$port,retry=200,interval=0.005"
    elif [ $step = 0 ]; then break; fi
  done
) </dev/null >/dev/null 2>&1`;

/** A list of hosts in the user's settings is their guard, and holds for the session's ports too. */
export function reachesPorts(launch: Launch): boolean {
  const { allowedDomains = ['*'], deniedDomains } = sandboxLimits(launch);
  const coversLocalhost = (hosts: string[]): boolean => hosts.includes('*') || hosts.includes('localhost');
  return coversLocalhost(allowedDomains) && !coversLocalhost(deniedDomains);
}

export function preludeEnvironment(launch: Launch): Environment {
  const { env, scratch } = launch;
  const lfs = lfsDetour(launch);
  const ours = [
    process.platform === 'linux' && env.AGENTTY_PORT && reachesPorts(launch) && FORWARD_PORTS,
    lfs && `export GIT_CONFIG_PARAMETERS="\${GIT_CONFIG_PARAMETERS:+$GIT_CONFIG_PARAMETERS }"${quoted(lfs.parameter)}`,
  ].filter(Boolean);
  if (ours.length === 0) return {};
  const path = join(scratch, 'prelude.sh');
  writeFileSync(path, [readText(env.CLAUDE_ENV_FILE ?? '') ?? '', ...ours, 'true'].join('\n'));
  return { CLAUDE_ENV_FILE: path };
}
