import * as z from 'zod';
import { Api } from '../api.ts';
import type { Forge } from '../contract.ts';
import { projectAt, ranOn, readRequest } from './resources.ts';

export const failedJobs: Forge['failedJobs'] = async (link, commit, call) => {
  const { sha, head_pipeline: pipeline } = await readRequest(link, call);
  if (sha !== commit || !pipeline || !ranOn(pipeline, commit)) return [];
  const api = new Api(link.repository, call);
  // A fork's pipeline runs in the fork.
  const project = projectAt(pipeline.project_id);
  const job = z.object({
    id: z.int(),
    name: z.string(),
    web_url: z.string(),
    allow_failure: z.boolean(),
    failure_reason: z.string().nullish(),
  });
  const jobs = await api.list(`${project}/pipelines/${pipeline.id}/jobs`, { 'scope[]': 'failed' }, job);
  return jobs
    .filter(({ allow_failure }) => !allow_failure)
    .map(({ id, name, web_url, failure_reason }) => ({
      name,
      url: web_url,
      summary: failure_reason ?? undefined,
      readLog: () => api.text(`${project}/jobs/${id}/trace`),
    }));
};
