// What a forge knows, whichever API shows it.
import { mkdtempSync } from 'node:fs';
import { join } from 'node:path';

const PAGE_SIZE = 2;

export function createSite(world, { kind, host, path, fork, urlOf }) {
  const remote = join(world.dir, 'remote.git');
  world.git('init', '--bare', '-b', world.git('branch', '--show-current'), remote);
  const parent = fork ? { id: 10, path: 'upstream/shop' } : undefined;
  const ours = { id: 11, path, parent };
  const stranger = { id: 12, path: 'stranger/shop' };

  function inClone(branch, work) {
    const clone = mkdtempSync(join(world.dir, 'colleague-'));
    world.git('clone', '--branch', branch, remote, clone);
    work(clone);
    world.gitIn(clone, 'push', 'origin', 'HEAD');
    return forge.tip(branch);
  }

  const forge = {
    kind,
    host,
    remote,
    repositories: [ours, stranger, parent].filter(Boolean),
    requests: [],
    calls: [],
    fault: undefined,
    /** Awaited before each reply. */
    beforeReply: undefined,

    tip: (branch) => world.gitIn(remote, 'for-each-ref', '--format=%(objectname)', `refs/heads/${branch}`) || undefined,
    /** Someone else pushes a commit to `branch`. */
    pushAsColleague: (branch, files) => inClone(branch, (clone) => world.commit(files, 'Add to the branch', clone)),
    headOf: (request) => request.head ?? forge.tip(request.branch),

    open({ source = ours, target = parent ?? ours, ...fields }) {
      const number = forge.requests.length + 1;
      const request = { number, url: urlOf(host, target.path, number), state: 'open', threads: [], source, target };
      forge.requests.push(Object.assign(request, { title: 'Opened on the forge', body: '', base: 'main' }, fields));
      return request;
    },
    openAsStranger: (branch) => forge.open({ source: stranger, branch, head: 'f'.repeat(40) }),
    isOpen: (source, target, branch) =>
      forge.requests.some(
        (r) => r.state === 'open' && r.source === source && r.target === target && r.branch === branch,
      ),
    end: (request, state) => Object.assign(request, { state, head: forge.headOf(request) }),
    /** Squashes the request onto its base. */
    merge(request) {
      inClone(request.base, (clone) => {
        world.gitIn(clone, 'merge', '--squash', `origin/${request.branch}`);
        world.gitIn(clone, 'commit', '-m', request.title);
      });
      forge.end(request, 'merged');
    },
    addThread(request, thread) {
      const id = `thread-${request.number}-${request.threads.length + 1}`;
      request.threads.push({ id, resolved: false, outdated: false, ...thread });
      return id;
    },
  };
  return forge;
}

/** One page of a REST list, with the Link header that both forges send. */
export function restPage(items, url) {
  const page = Number(url.searchParams.get('page') ?? 1);
  const next = new URL(url);
  next.searchParams.set('page', page + 1);
  const headers = page * PAGE_SIZE < items.length ? { link: `<${next}>; rel="next"` } : {};
  return { headers, body: items.slice((page - 1) * PAGE_SIZE, page * PAGE_SIZE) };
}

/** A GraphQL connection over `items`. */
export function connection(items) {
  return ({ first, last, after }) => {
    if (!((first ?? last) <= 100)) throw new Error('You must provide a `first` or `last` value of at most 100.');
    const start = last ? Math.max(0, items.length - last) : Number(after ?? 0);
    const end = start + Math.min(first ?? last, PAGE_SIZE);
    const nodes = items.slice(start, end);
    return { nodes, pageInfo: { hasNextPage: end < items.length, endCursor: nodes.length > 0 ? String(end) : null } };
  };
}
