// A stand-in GitHub or GitLab on loopback, for the real `gh` and `glab`. It becomes the world's `origin`:
//
//   const forge = await startForge(world, 'github');         // or 'gitlab'; options: { fork, host, path, url }
//   await world.act('publish', id);
//   const [request] = forge.requests;                        // { number, url, title, body, branch, base, state }
//   request.ci = 'failed';                                   // 'pending' | 'passed' | 'failed'
//   request.jobs = [{ name: 'test', log: 'It broke.' }];     // the failed ones
//   forge.addThread(request, { path: 'a.txt', line: 2, comments: ['Rename this.'] });   // also: resolved, outdated
//   forge.merge(request);                                    // or forge.end(request, 'closed')
//   await world.request('project.refresh', { project: world.repo });
//
// `forge.fault` may be 'logged-out', 'rate-limited', 'failing' or 'offline'. Lists come two items a page.
// git reaches the bare repository `forge.remote` through `insteadOf`. Nothing can leave the machine.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';
import { installClis, TOKEN } from './clis.ts';
import { github } from './github.ts';
import { gitlab } from './gitlab.ts';
import { createSite } from './site.ts';

export const FORGE_KINDS = ['github', 'gitlab'];

export async function startForge(world, kind, options = {}) {
  const api = { github, gitlab }[kind];
  const { host = api.host, path = 'team/shop', url = `https://${host}/${path}.git`, fork = false } = options;
  const forge = createSite(world, { kind, host, path, fork, urlOf: api.urlOf });
  world.git('config', `url.${forge.remote}.insteadOf`, url);
  world.git('remote', 'add', 'origin', url);
  world.git('push', '--set-upstream', 'origin', 'HEAD');

  async function respond(incoming) {
    const address = new URL(incoming.url, `http://${incoming.headers.host}`);
    // A client may be killed while it sends.
    const raw = await text(incoming).catch(() => undefined);
    if (raw === undefined) return undefined;
    // GitLab reads a body as JSON only when told to.
    const body = raw && incoming.headers['content-type']?.includes('json') ? JSON.parse(raw) : {};
    const call = { method: incoming.method, url: address, body };
    forge.calls.push(call);
    await forge.beforeReply?.(call);
    if (forge.fault === 'offline' || !api.serves(address, host)) return undefined;
    const { authorization, 'private-token': token = authorization?.split(' ')[1] } = incoming.headers;
    return api.faults[token === TOKEN ? forge.fault : 'logged-out'] ?? api.route(forge, call);
  }

  async function listen(...address) {
    const server = createServer(async (incoming, outgoing) => {
      const reply = await respond(incoming);
      if (!reply) return outgoing.destroy();
      outgoing.writeHead(reply.status ?? 200, { 'content-type': 'application/json', ...reply.headers });
      outgoing.end(reply.text ?? JSON.stringify(reply.body));
    });
    onTestFinished(() => server.close().closeAllConnections());
    await once(server.listen(...address), 'listening');
    return server.address();
  }

  const socket = await listen(join(world.dir, 'forge.sock'));
  const { port } = await listen(0, '127.0.0.1');
  installClis(world, { kind, host, socket, glab: options.glab, proxy: `http://127.0.0.1:${port}` });
  return forge;
}
