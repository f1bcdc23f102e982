import * as z from 'zod';
import { allPages, Api } from '../api.ts';
import type { Forge } from '../contract.ts';
import { PAGE, pageOf, queryPull } from './queries.ts';

/** A cancelled job is left out: often another has failed. */
const FAILURES = ['FAILURE', 'ERROR', 'TIMED_OUT', 'STARTUP_FAILURE'];
const CHECKS = `commits(last: 1) { nodes { commit { oid statusCheckRollup { contexts(first: 100, after: $after) {
  nodes {
    ... on CheckRun { name conclusion url: detailsUrl summary databaseId checkSuite { app { slug } } }
    ... on StatusContext { name: context state url: targetUrl description }
  }
  ${PAGE}
} } } } }`;

export const failedJobs: Forge['failedJobs'] = async (link, commit, call) => {
  const check = z.object({
    name: z.string(),
    conclusion: z.string().nullish(),
    state: z.string().optional(),
    url: z.string().nullable(),
    summary: z.string().nullish(),
    description: z.string().nullish(),
    databaseId: z.int().nullish(),
    checkSuite: z.object({ app: z.object({ slug: z.string() }).nullable() }).optional(),
  });
  const checked = z.object({ oid: z.string(), statusCheckRollup: z.object({ contexts: pageOf(check) }).nullable() });
  const schema = z.object({ commits: z.object({ nodes: z.array(z.object({ commit: checked })) }) });
  const checks = await allPages(async (after) => {
    const last = (await queryPull(link, call, CHECKS, schema, { after })).commits.nodes[0]?.commit;
    return (last?.oid === commit && last.statusCheckRollup?.contexts) || { items: [] };
  });
  const api = new Api(link.repository, call);
  return checks
    .filter(({ conclusion, state }) => FAILURES.includes(conclusion ?? state ?? ''))
    .map(({ name, url, summary, description, databaseId, checkSuite }) => ({
      name,
      url: url ?? undefined,
      summary: summary ?? description ?? undefined,
      readLog:
        checkSuite?.app?.slug === 'github-actions'
          ? async () => untilLastError(await api.text(`repos/${link.repository.path}/actions/jobs/${databaseId}/logs`))
          : undefined,
    }));
};

/** What follows the failed step is the runner's own clean-up. */
function untilLastError(log: string): string {
  const error = log.lastIndexOf('##[error]');
  const end = error < 0 ? -1 : log.indexOf('\n', error);
  return end < 0 ? log : log.slice(0, end);
}
