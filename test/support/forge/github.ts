// GitHub's REST endpoints for repositories and pull requests.
import { runQuery } from './github-graphql.ts';
import { restPage } from './site.ts';

const NOT_FOUND = { status: 404, body: { message: 'Not Found' } };
const invalid = (error) => ({
  status: 422,
  body: { message: 'Validation Failed', errors: [{ resource: 'PullRequest', ...error }] },
});
const ownerOf = (repository) => repository.path.split('/')[0];
const showRepository = ({ id, path, parent }) => ({
  id,
  full_name: path,
  fork: Boolean(parent),
  parent: parent && showRepository(parent),
});
const showPull = (forge, request) => ({
  number: request.number,
  html_url: request.url,
  state: request.state === 'open' ? 'open' : 'closed',
  title: request.title,
  body: request.body || null,
  head: { ref: request.branch, sha: forge.headOf(request), repo: showRepository(request.source) },
  base: { ref: request.base, repo: showRepository(request.target) },
});

export const github = {
  host: 'github.com',
  urlOf: (host, path, number) => `https://${host}/${path}/pull/${number}`,
  serves: (url, host) =>
    host === 'github.com' ? url.host === 'api.github.com' : url.host === host && url.pathname.startsWith('/api/'),
  faults: {
    'logged-out': { status: 401, body: { message: 'Bad credentials' } },
    'rate-limited': {
      status: 403,
      headers: { 'x-ratelimit-remaining': '0', 'x-ratelimit-reset': '2000000000' },
      body: { message: 'API rate limit exceeded for user ID 1.' },
    },
    failing: { status: 502, body: { message: 'Server Error' } },
  },

  route(forge, { method, url, body }) {
    const path = url.pathname.replace(/^\/api(\/v3)?/, '');
    if (path === '/graphql') return runQuery(forge, body);
    const [, job] = /\/actions\/jobs\/(\d+)\/logs$/.exec(path) ?? [];
    if (job) return showLog(forge.requests.find(({ number }) => number === Math.floor(job / 100)).jobs[job % 100]);
    const [, name, pulls, number] = /^\/repos\/([^/]+\/[^/]+)(\/pulls)?(?:\/(\d+))?$/.exec(path) ?? [];
    const repository = forge.repositories.find((each) => each.path.toLowerCase() === name?.toLowerCase());
    if (!repository) return NOT_FOUND;
    if (!pulls) return { body: showRepository(repository) };
    if (method === 'POST') return create(forge, repository, body);

    const requests = forge.requests.filter((request) => request.target === repository);
    if (method === 'PATCH') {
      const request = requests.find((each) => each.number === Number(number));
      return request ? { body: showPull(forge, Object.assign(request, body)) } : NOT_FOUND;
    }
    const head = url.searchParams.get('head');
    const listed = requests
      .filter((request) => request.state === (url.searchParams.get('state') ?? 'open'))
      .filter((request) => !head?.includes(':') || head === `${ownerOf(request.source)}:${request.branch}`);
    return restPage(listed.map((request) => showPull(forge, request)).toReversed(), url);
  },
};

function showLog({ log }) {
  const lines = [...log.split('\n'), '##[error]Process completed with exit code 1.', 'Post job cleanup.'];
  const text = lines.map((line) => `2026-01-01T00:00:00.0000000Z ${line}\n`).join('');
  return { headers: { 'content-type': 'text/plain' }, text };
}

function create(forge, target, { title, body, base, head, draft }) {
  const [owner, branch] = head.includes(':') ? head.split(':') : [ownerOf(target), head];
  const source = forge.repositories.find((each) => ownerOf(each) === owner);
  if (!title || title.length > 256) return invalid({ field: 'title', code: 'invalid' });
  if (body?.length > 65_536) return invalid({ field: 'body', code: 'invalid' });
  if (!source || !forge.tip(branch)) return invalid({ field: 'head', code: 'invalid' });
  if (!forge.tip(base)) return invalid({ field: 'base', code: 'invalid' });
  if (forge.isOpen(source, target, branch)) {
    return invalid({ code: 'custom', message: `A pull request already exists for ${head}.` });
  }
  return { status: 201, body: showPull(forge, forge.open({ source, target, branch, base, title, body, draft })) };
}
