// GitLab's REST endpoints for projects, merge requests and discussions.
import { restPage } from './site.ts';

const PIPELINE = { pending: 'running', passed: 'success', failed: 'failed' };
const notFound = (what) => ({ status: 404, body: { message: `404 ${what}Not Found` } });
const stateOf = (request) => (request.state === 'open' ? 'opened' : request.state);
const showProject = ({ id, path, parent }) => ({
  id,
  path_with_namespace: path,
  forked_from_project: parent && showProject(parent),
});
const showListed = (forge, request) => ({
  id: 1000 + request.number,
  iid: request.number,
  web_url: request.url,
  state: stateOf(request),
  title: request.title,
  description: request.body || null,
  sha: forge.headOf(request),
  source_branch: request.branch,
  target_branch: request.base,
  source_project_id: request.source.id,
  target_project_id: request.target.id,
});
const showOne = (forge, request) => ({
  ...showListed(forge, request),
  head_pipeline: request.ci ? { status: PIPELINE[request.ci] } : null,
});

export const gitlab = {
  // glab speaks only HTTPS to gitlab.com, so the stand-in is a self-hosted one.
  host: 'gitlab.example.test',
  urlOf: (host, path, number) => `https://${host}/${path}/-/merge_requests/${number}`,
  serves: (url, host) => url.host === host,
  faults: {
    'logged-out': { status: 401, body: { message: '401 Unauthorized' } },
    'rate-limited': { status: 429, headers: { 'retry-after': '60' }, body: { message: 'Retry later' } },
    failing: { status: 502, body: { message: '502 Bad Gateway' } },
  },

  route(forge, { method, url, body }) {
    const pattern = /^\/api\/v4\/projects\/([^/]+)(\/merge_requests)?(?:\/(\d+))?(\/discussions)?$/;
    const [, name = '', list, number, discussions] = pattern.exec(url.pathname) ?? [];
    const project = forge.repositories.find(({ id, path }) => [String(id), path].includes(decodeURIComponent(name)));
    if (!project) return notFound('Project ');
    if (!list) return { body: showProject(project) };
    if (method === 'POST') return create(forge, project, body);

    const requests = forge.requests.filter((request) => request.target === project);
    if (!number) {
      const fits = (key, value) => (url.searchParams.get(key) ?? value) === value;
      const listed = requests.filter((each) => fits('state', stateOf(each)) && fits('source_branch', each.branch));
      return restPage(listed.map((request) => showListed(forge, request)).toReversed(), url);
    }
    const request = requests.find((each) => each.number === Number(number));
    if (!request) return notFound('');
    if (discussions) return restPage(showDiscussions(forge, request), url);
    if (method === 'PUT') write(forge, request, body);
    return { body: showOne(forge, request) };
  },
};

function create(forge, source, body) {
  const { source_branch: branch, target_branch: base, target_project_id = source.id, title } = body;
  const target = forge.repositories.find(({ id }) => id === target_project_id);
  if (!title || !branch || !base) return { status: 400, body: { error: 'title or a branch is missing' } };
  if (title.length > 255) return { status: 400, body: { message: { title: ['is too long'] } } };
  if (!forge.tip(branch)) return { status: 400, body: { message: { source_branch: ['does not exist'] } } };
  if (!forge.tip(base)) return { status: 400, body: { message: { target_branch: ['does not exist'] } } };
  if (forge.isOpen(source, target, branch)) {
    return { status: 409, body: { message: ['Another open merge request already exists for this source branch'] } };
  }
  const request = forge.open({ source, target, branch, base });
  write(forge, request, body);
  return { status: 201, body: showOne(forge, request) };
}

function write(forge, request, { title = request.title, description = request.body }) {
  Object.assign(request, { title, body: description.trim() });
  // One of GitLab's quick actions.
  if (/^\/close$/m.test(description)) forge.end(request, 'closed');
}

function showDiscussions(forge, request) {
  const author = { username: 'reviewer' };
  const pushed = { id: 'push', notes: [{ body: 'added 1 commit', author, system: true, resolvable: false }] };
  const threads = request.threads.map(({ id, path, line, resolved, outdated, comments }) => {
    const head_sha = outdated ? '0'.repeat(40) : forge.headOf(request);
    const position = path && { head_sha, old_path: path, new_path: path, old_line: null, new_line: line };
    return {
      id,
      notes: comments.map((body) => ({ body, author, system: false, resolvable: true, resolved, position })),
    };
  });
  return [pushed, ...threads];
}
