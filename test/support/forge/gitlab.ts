// GitLab's REST endpoints for projects, merge requests, discussions, issues and jobs.
import { restPage } from './site.ts';

const PIPELINE = { pending: 'running', passed: 'success', failed: 'failed' };
const notFound = (what) => ({ status: 404, body: { message: `404 ${what}Not Found` } });
const stateOf = (request) => (request.state === 'open' ? 'opened' : request.state);
const author = { username: 'reviewer' };
const isDraft = ({ title }) => title.startsWith('Draft:');
const showProject = (forge, { id, path, parent, writable }) => ({
  id,
  path_with_namespace: path,
  forked_from_project: parent && showProject(forge, parent),
  merge_requests_template: forge.template ?? null,
  merge_trains_enabled: forge.queue,
  permissions: { project_access: writable ? { access_level: 30 } : null, group_access: null },
});
const showListed = (forge, request) => ({
  id: 1000 + request.number,
  iid: request.number,
  web_url: request.url,
  state: stateOf(request),
  title: request.title,
  author,
  draft: isDraft(request),
  allow_collaboration: request.invited,
  merge_when_pipeline_succeeds: Boolean(request.merging),
  description: request.body || null,
  sha: forge.headOf(request),
  source_branch: request.branch,
  target_branch: request.base,
  source_project_id: request.source.id,
  target_project_id: request.target.id,
});
const showPipeline = (forge, request) => ({
  ...{ id: request.number, project_id: request.source.id, ref: request.branch },
  ...{ status: PIPELINE[request.ci], sha: forge.testedOf(request) },
});
const showOne = (forge, request) => ({
  ...showListed(forge, request),
  head_pipeline: request.ci ? showPipeline(forge, request) : null,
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
    if (url.pathname.replace(/\/$/, '') === '/api/graphql') return { body: { data: survey(forge, body.variables) } };
    const [, name = '', list, ...rest] = url.pathname.replace(/^\/api\/v4\/projects/, '').split('/');
    const project = forge.repositories.find(({ id, path }) => [String(id), path].includes(decodeURIComponent(name)));
    if (!project) return notFound('Project ');
    if (!list) return { body: showProject(forge, project) };
    if (list === 'issues') return showIssues(forge, rest[0]);
    if (list === 'pipelines' || list === 'jobs') return showJobs(forge, list, Number(rest[0]), url);
    const [number, part] = list === 'merge_trains' ? [rest[1], 'train'] : rest;
    if (method === 'POST' && !number) return create(forge, project, body);

    const requests = forge.requests.filter((request) => request.target === project);
    if (!number) {
      const fits = (key, value) => (url.searchParams.get(key) ?? value) === value;
      const listed = requests.filter((each) => fits('state', stateOf(each)) && fits('source_branch', each.branch));
      return restPage(listed.map((request) => showListed(forge, request)).toReversed(), url);
    }
    const request = requests.find((each) => each.number === Number(number));
    if (!request) return notFound('');
    if (part === 'discussions') return restPage(showDiscussions(forge, request), url);
    if (part === 'merge' || part === 'train') return merge(forge, request, part, body);
    if (part === 'cancel_merge_when_pipeline_succeeds') request.merging = undefined;
    else if (method === 'PUT') write(forge, request, body);
    return { body: showOne(forge, request) };
  },
};

function merge(forge, request, how, { sha, auto_merge }) {
  if (sha !== forge.headOf(request))
    return { status: 409, body: { message: 'SHA does not match HEAD of source branch' } };
  if (isDraft(request)) return { status: 405, body: { message: '405 Method Not Allowed' } };
  if (auto_merge && request.ci === 'pending') request.merging = 'auto';
  else if (how === 'train') request.merging = 'queued';
  else forge.merge(request);
  return { body: showOne(forge, request) };
}

function showIssues({ issues }, number) {
  const all = issues.map(({ number: iid, title, body, url }) => ({
    iid,
    title,
    description: body,
    web_url: url,
    author,
    state: 'opened',
  }));
  const body = number ? all.find(({ iid }) => iid === Number(number)) : all;
  return body ? { body } : notFound('');
}

function showJobs({ requests }, list, id, url) {
  const { jobs } = requests.find(({ number }) => number === (list === 'jobs' ? Math.floor(id / 100) : id));
  if (list === 'pipelines') {
    const show = ({ name }, index) => ({
      id: id * 100 + index,
      name,
      web_url: `https://ci.test/${index}`,
      allow_failure: false,
    });
    return restPage([...jobs.map(show), { ...show({ name: 'passing job' }, 99), allow_failure: true }], url);
  }
  const { log } = jobs[id % 100];
  const text = `section_start:1:step_script\r\u001b[0K${log}\n`;
  return log === undefined ? notFound('') : { headers: { 'content-type': 'text/plain' }, text };
}

/** The one GraphQL query that we send. GitLab publishes no schema as a package, so its names are not checked. */
function survey(forge, { path, iids, branches, byId, byBranch }) {
  const requests = forge.requests.filter(({ target }) => target.path === path).toReversed();
  const show = (request) => ({
    ...{ iid: String(request.number), webUrl: request.url, state: stateOf(request), draft: isDraft(request) },
    ...{
      diffHeadSha: forge.headOf(request),
      sourceBranch: request.branch,
      sourceProject: { fullPath: request.source.path },
    },
    autoMergeEnabled: Boolean(request.merging),
    autoMergeStrategy: { auto: 'merge_when_checks_pass', queued: 'merge_train' }[request.merging] ?? null,
    headPipeline: request.ci ? { ...showPipeline(forge, request), status: PIPELINE[request.ci].toUpperCase() } : null,
  });
  const those = (wanted, fits) => (wanted ? { nodes: requests.filter(fits).map(show) } : undefined);
  return {
    project: {
      byId: those(byId, ({ number }) => iids.includes(String(number))),
      byBranch: those(byBranch, ({ branch }) => branches.includes(branch)),
    },
  };
}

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

function write(forge, request, { title = request.title, description = request.body, target_branch = request.base }) {
  Object.assign(request, { title, draft: isDraft({ title }), base: target_branch, body: description.trim() });
  // One of GitLab's quick actions.
  if (/^\/close$/m.test(description)) forge.end(request, 'closed');
}

function showDiscussions(forge, request) {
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
