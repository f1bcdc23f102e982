import { chmodSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { writeFiles } from '../sandbox.ts';
import { tools } from '../tools.ts';

export const TOKEN = 'dummy-token';

/** Puts the real `gh`, `glab` and `ssh` on the world's PATH, logged in to `host` and tied to the stand-in. */
export function installClis(world, { kind, host, socket, proxy, glab = 'glab' }) {
  const hostsFor = (wanted, login) => (kind === wanted ? { [host]: login } : {});
  const settings = {
    'gh/config.yml': { version: '1', http_unix_socket: socket },
    'gh/hosts.yml': hostsFor('github', { user: 'test', oauth_token: TOKEN }),
    'glab-cli/config.yml': { check_update: false, hosts: hostsFor('gitlab', { api_protocol: 'http', token: TOKEN }) },
  };
  // JSON is YAML; glab refuses a file that others can read.
  for (const [path, content] of Object.entries(settings)) {
    writeFiles(world.home, { [`.config/${path}`]: JSON.stringify(content) });
    chmodSync(join(world.home, '.config', path), 0o600);
  }

  // The stand-in is also their proxy, and opens no tunnel: a request for any other host ends there.
  const confined = `HTTP_PROXY=${proxy} HTTPS_PROXY=${proxy} GH_TELEMETRY=false GLAB_SEND_TELEMETRY=false`;
  for (const name of ['gh', 'glab']) {
    rmSync(join(world.bin, name), { force: true });
    writeFiles(world.bin, {
      [name]: `#!/bin/sh\n${confined} exec '${join(tools.bin, name === 'glab' ? glab : name)}' "$@"\n`,
    });
  }
  // ssh finds its configuration through the password file, not through HOME.
  writeFiles(world.home, { '.ssh/config': '' });
  writeFiles(world.bin, { ssh: `#!/bin/sh\nexec '${join(tools.bin, 'ssh')}' -F "$HOME/.ssh/config" "$@"\n` });
}
