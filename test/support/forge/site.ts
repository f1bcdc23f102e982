// What a forge knows, whichever API shows it.
import { mkdtempSync } from 'node:fs';
import { join } from 'node:path';

const PAGE_SIZE = 2;

export function createSite(world, { kind, host, path, fork, urlOf }) {
  const remote = join(world.dir, 'remote.git');
  world.git('init', '--bare', '-b', world.git('branch', '--show-current'), remote);
  const root = fork === 'twice' ? { id: 9, path: 'root/shop' } : undefined;
  const parent = fork ? { id: 10, path: 'upstream/shop', parent: root } : undefined;
  const ours = { id: 11, path, parent, writable: true };
  const stranger = { id: 12, path: 'stranger/shop', folder: join(world.dir, 'stranger.git') };

  function inClone(branch, work) {
    const clone = mkdtempSync(join(world.dir, 'colleague-'));
    world.git('clone', '--branch', branch, remote, clone);
    work(clone);
    world.gitIn(clone, 'push', '--force', 'origin', 'HEAD');
    return forge.tip(branch);
  }

  const forge = {
    kind,
    host,
    remote,
    repositories: [ours, stranger, parent, root].filter(Boolean),
    requests: [],
    issues: [],
    /** Whether merges go through a queue or train, and the template in the forge's own settings. */
    queue: false,
    template: undefined,
    calls: [],
    fault: undefined,
    /** Awaited before each reply. */
    beforeReply: undefined,

    tip: (branch, folder = remote) =>
      world.gitIn(folder, 'for-each-ref', '--format=%(objectname)', `refs/heads/${branch}`) || undefined,
    /** Runs `work` in a colleague's clone, and pushes the result. */
    inClone,
    /** Someone else pushes a commit to `branch`. */
    pushAsColleague: (branch, files) => inClone(branch, (clone) => world.commit(files, 'Add to the branch', clone)),
    headOf: (request) => request.head ?? forge.tip(request.branch, request.source.folder),
    /** The commit that the request's CI ran on: `ci_commit`, if a test holds it back. */
    testedOf: (request) => request.ci_commit ?? forge.headOf(request),

    open({ source = ours, target = parent ?? ours, ...fields }) {
      const number = forge.requests.length + (kind === 'github' ? forge.issues.length : 0) + 1;
      const request = {
        number,
        url: urlOf(host, target.path, number),
        state: 'open',
        threads: [],
        jobs: [],
        source,
        target,
      };
      forge.requests.push(Object.assign(request, { title: 'Opened on the forge', body: '', base: 'main' }, fields));
      return request;
    },
    openAsStranger: (branch) => forge.open({ source: stranger, branch, head: 'f'.repeat(40) }),
    /** A request from a branch of `stranger/shop`, or with `fromFork: false` from one of this repository. */
    contribute(branch, files, { fromFork = true, ...fields } = {}) {
      const clone = mkdtempSync(join(world.dir, 'contributor-'));
      world.git('clone', remote, clone);
      world.gitIn(clone, 'config', 'user.email', 'contributor@example.com');
      world.commit(files, 'Contribute', clone);
      if (fromFork) {
        world.git('init', '--bare', stranger.folder);
        world.git('config', `url.${stranger.folder}.insteadOf`, `https://${host}/${stranger.path}.git`);
      }
      world.gitIn(clone, 'push', fromFork ? stranger.folder : remote, `HEAD:refs/heads/${branch}`);
      const request = forge.open({ source: fromFork ? stranger : ours, branch, ...fields });
      const list = kind === 'github' ? 'pull' : 'merge-requests';
      world.gitIn(clone, 'push', remote, `HEAD:refs/${list}/${request.number}/head`);
      return request;
    },
    addIssue(title, body) {
      const number = forge.issues.length + (kind === 'github' ? forge.requests.length : 0) + 1;
      const url = `https://${host}/${path}/${kind === 'gitlab' ? '-/' : ''}issues/${number}`;
      forge.issues.push({ number, title, body, url });
      return forge.issues.at(-1);
    },
    isOpen: (source, target, branch) =>
      forge.requests.some(
        (r) => r.state === 'open' && r.source === source && r.target === target && r.branch === branch,
      ),
    end: (request, state) => Object.assign(request, { state, head: forge.headOf(request), merging: undefined }),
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
