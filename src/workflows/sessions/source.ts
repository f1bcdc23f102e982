// What a new session starts from: a branch, a pull or merge request, or an issue.
import type { Caller } from '../../domain/caller.ts';
import { UserError } from '../../domain/errors.ts';
import type { SessionRecord } from '../../domain/records.ts';
import { fenced, keepStart, oneLine } from '../../domain/text.ts';
import type { ForgeIssue, ForgeRequest } from '../../forge/contract.ts';
import type { Git } from '../../git/git.ts';
import { publishRemote, readRemoteConfig } from '../../git/remote/remote-config.ts';
import { branchRef, currentBranch, findCommit, isValidBranchName, listRefs } from '../../git/revisions.ts';
import type { App } from '../engine/app.ts';
import {
  adoptRequest,
  isForgeReference,
  listForgeItems,
  readForgeItem,
  type Adoption,
  type ForgeAsker,
} from '../projects/forge.ts';
import type { OpenedProject } from '../projects/projects.ts';
import { taskPrompt } from '../prompting/task-prompts.ts';
import { TITLE_LENGTH } from '../prompting/user-prompts.ts';

const ISSUE_CHARACTERS = 60_000;
const USUAL_BASES = ['main', 'master', 'trunk', 'develop'];

type Found =
  | { kind: 'branch'; name: string; head: string; remote?: string }
  | (ForgeIssue & { text: string; quoted: string })
  | ForgeRequest;

export interface Source {
  /** For the new session's record. */
  seed: Partial<SessionRecord>;
  notice?: string;
  /** The issue, as a prompt. */
  quoted?: string;
}

export async function askerFor(app: App, { project, checkout }: OpenedProject): Promise<ForgeAsker> {
  const base = (await currentBranch(checkout)) ?? '';
  return { git: checkout.at(project.path), settings: app.store.projects.settings(project.id), base };
}

/** A branch that is named like a number comes before the forge's item, which `#12` still names. */
export async function findSource(asker: ForgeAsker, caller: Caller, given: string): Promise<Found> {
  const text = given.trim();
  const branch = await findBranch(asker.git, text);
  if (branch) return branch;
  if (!isForgeReference(text)) {
    throw new UserError(
      `There is no branch "${text}" here, and it is not an issue's or a request's number or address. \`git fetch\` brings a remote's new branches.`,
    );
  }
  const item = await readForgeItem(asker, text);
  if (item.kind === 'request') return item;
  const words = keepStart(`${item.title}\n\n${item.body}`.replace(/\r\n?/g, '\n').trim(), ISSUE_CHARACTERS);
  // What could hide an instruction from the person who reads it.
  const visible = words.replace(/[^\P{C}\n\t\u200d]/gu, '');
  return { ...item, text: visible, quoted: taskPrompt('issue', { url: item.url, text: fenced(visible) }, caller) };
}

async function findBranch(git: Git, name: string): Promise<Found | undefined> {
  if (!(await isValidBranchName(git, name))) return undefined;
  const local = await findCommit(git, branchRef(name));
  if (local) return { kind: 'branch', name, head: local };
  const fetched = [...(await listRefs(git, 'refs/remotes'))].map(([ref, head]) => {
    const [, , remote = '', ...rest] = ref.split('/');
    return { kind: 'branch' as const, name: [remote, ...rest].join('/'), head, remote };
  });
  const exact = fetched.find((each) => each.name === name);
  const alike = fetched.filter((each) => each.name === `${each.remote}/${name}`);
  if (exact || alike.length < 2) return exact ?? alike[0];
  throw new UserError(`Several remotes have ${name}. Choose one: ${alike.map((each) => each.name).join(', ')}.`);
}

/** Where the user names no base: a request's own, and for the branch that they are on, the main one. */
export async function suggestBase({ git, base: current }: ForgeAsker, found: Found): Promise<string | undefined> {
  const isCurrent = found.kind === 'branch' && found.name === current;
  if (found.kind !== 'request' && !isCurrent) return undefined;
  const remoteDefault = await git.attempt(['symbolic-ref', '--quiet', 'refs/remotes/origin/HEAD']);
  const main = remoteDefault.stdout.toString().trim().replace('refs/remotes/origin/', '');
  const wanted = found.kind === 'request' ? [found.base] : [];
  const isOnIt = isCurrent || (found.kind === 'request' && !found.fromFork && found.branch === current);
  const locals = await listRefs(git, 'refs/heads');
  return [...wanted, ...(isOnIt ? [main, ...USUAL_BASES] : [])].find((name) => locals.has(branchRef(name)));
}

/** Fetches what is needed, and makes no branch. `asker.base` is the session's. */
export async function takeSource(asker: ForgeAsker, found: Found): Promise<Source> {
  const { git, base } = asker;
  const title = { title: oneLine(found.kind === 'branch' ? found.name : found.title, TITLE_LENGTH) };
  if (found.kind === 'issue') {
    const { repository, number, url, quoted, state } = found;
    const notice = state === 'closed' ? `Issue #${number} is already closed.` : undefined;
    return { seed: { ...title, issue: { repository, number, url } }, quoted, notice };
  }
  const name = found.kind === 'branch' ? `the branch ${found.name}` : `request #${found.number}`;
  const {
    head,
    fork: theirs,
    published,
  } = found.kind === 'branch' ? ({ head: found.head } as Adoption) : await adoptRequest(asker, found);
  const shared = await git.ask(['merge-base', branchRef(base), head]);
  if (!shared) throw new UserError(`${base} and ${name} have no commit in common. Choose another base.`);
  const seed = {
    ...title,
    status: 'Review' as const,
    inherits: { fork: theirs ?? shared, head, commit: head },
    notes: [`The worktree starts with the work of ${name}. \`git diff ${theirs ?? shared}\` shows it.`],
  };
  if (found.kind === 'request')
    return {
      seed: { ...seed, published, named: true, foreign_code: true },
      notice: describeAdoption(found, published),
    };
  const isStrangers = found.remote !== undefined && !(await isOwnRemote(asker, found.remote));
  return {
    seed: { ...seed, foreign_code: isStrangers || undefined },
    notice: `Started from ${name}, which stays as it is.`,
  };
}

async function isOwnRemote({ git, base }: ForgeAsker, remote: string): Promise<boolean> {
  const config = await readRemoteConfig(git);
  return (
    config.remotes.length > 0 &&
    [config.get(`branch.${base}.remote`), publishRemote(config, base).name].includes(remote)
  );
}

function describeAdoption({ number, url, state }: ForgeRequest, published: Adoption['published']): string {
  const start = `Started from request #${number}: ${url}\n`;
  if (!published) return `${start}It is ${state}, so it is not followed. A publish opens a new one.`;
  const pushing = published.read_only
    ? 'You may not push to its branch; :Agentty publish NAME opens a request of your own.'
    : 'Nothing is pushed to it until you publish.';
  return `${start}${pushing} :Agentty threads loads its unresolved comments.`;
}

/** For the editor, which has an issue read before it is sent. */
export async function previewSource(asker: ForgeAsker, caller: Caller, text: string) {
  const found = await findSource(asker, caller, text);
  if (found.kind === 'branch') return { kind: found.kind, from: found.name, title: found.name };
  const issue = found.kind === 'issue' && { text: found.text, quoted: found.quoted };
  return { kind: found.kind, from: found.url, title: found.title, ...issue };
}

export async function listSources(app: App, projectId: number, asker: ForgeAsker) {
  const taken = new Set(app.store.sessions.open(projectId).map(({ branch }) => branch));
  const format = [
    '--sort=-committerdate',
    '--count=500',
    '--format=%(if)%(symref)%(then)%(else)%(refname:lstrip=2)%(end)',
  ];
  const names = (await asker.git.run(['for-each-ref', ...format, 'refs/heads', 'refs/remotes'])).split('\n');
  const branches = names.filter((name) => name && !taken.has(name));
  try {
    return { branches, items: await listForgeItems(asker) };
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    return { branches, items: [], problem: error.message };
  }
}
