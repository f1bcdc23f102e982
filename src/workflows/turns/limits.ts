// `wait_for_limit`: a turn that meets a usage limit gives up its slot, waits, and sends its prompt again.
import { setTimeout as sleep } from 'node:timers/promises';
import { Stopped, throwIfStopped, UserError } from '../../domain/errors.ts';
import type { Pause } from '../../domain/session/unattended.ts';
import { isPaused } from '../engine/queue.ts';
import type { Scope } from '../engine/scope.ts';
import { backendName } from '../projects/models.ts';
import { LimitReached } from '../prompting/agent-calls.ts';

const MOST_REFUSALS = 12;
const BACK_OFF_MS = { first: 15_000, longest: 30 * 60_000 };
/** A weekly limit is the longest. */
const LONGEST_WAIT_MS = 8 * 86_400_000;
/** Also how soon a wait notices another model, a changed setting, or a computer that has slept. */
const TICK_MS = 1000;
const ACCOUNT_VARIABLE = /(?:^|_)(?:API_KEY|AUTH_TOKEN|OAUTH_TOKEN|BASE_URL|CONFIG_DIR|HOME|PROFILE)$/;
const CUT_SHORT = 'A usage limit cut your last attempt short. If the request is the same, go on from where you were.';

/** The turns that are waiting, by session. An account's name holds keys, so it is never stored. */
const waiting = new Map<string, { account: string; until: number }>();

/** Another session on the account is waiting. */
class AccountLimited extends Error {
  constructor(readonly until: number) {
    super();
  }
}

function accountOf({ caller, session }: Scope): string {
  const backend = backendName(session.model);
  const variables = Object.entries({ ...caller.env, ...caller.config.agents[backend]?.env });
  return JSON.stringify([backend, variables.filter(([name]) => ACCOUNT_VARIABLE.test(name)).toSorted()]);
}

/** For a turn that is about to start, within `outwaitingLimits`. */
export function requireFreeAccount(scope: Scope): void {
  if (waiting.size === 0 || !scope.settings.wait_for_limit) return;
  const account = accountOf(scope);
  const until = Math.max(...[...waiting.values()].map((each) => (each.account === account ? each.until : 0)));
  if (until > Date.now()) throw new AccountLimited(until);
}

export async function outwaitingLimits<Result>(scope: Scope, attempt: () => Promise<Result>): Promise<Result> {
  for (let pause = scope.session.paused; ;) {
    if (pause) await wait(scope, pause);
    try {
      return await attempt();
    } catch (error) {
      pause = pauseAfter(scope, error, pause?.refusals ?? 0);
    }
  }
}

/** Throws what no wait will mend. */
function pauseAfter(scope: Scope, error: unknown, refusals: number): Pause {
  const backend = backendName(scope.session.model);
  const announce = (pause: Pause, cause: string): Pause => {
    scope.update({ paused: pause });
    scope.say('notice', `${cause} The turn goes on at ${clock(pause.until)}; :Agentty stop ends the wait.`);
    return pause;
  };
  if (error instanceof AccountLimited)
    return announce({ until: error.until, refusals }, `Another session has met ${backend}'s usage limit.`);
  if (!(error instanceof LimitReached)) throw error;
  if (!scope.settings.wait_for_limit)
    throw new UserError(`${error.message} With wait_for_limit, turns do the waiting.`);
  const until = retryTime(error.limit.resets_at, refusals);
  if (refusals >= MOST_REFUSALS)
    throw new UserError(`${error.message}\nThe turn has waited ${refusals} times in vain.`);
  if (until > Date.now() + LONGEST_WAIT_MS) throw new UserError(`${error.message}\nIt lasts too long to wait for.`);
  const { notes = [] } = scope.session;
  if (!notes.includes(CUT_SHORT)) scope.update({ notes: [...notes, CUT_SHORT] });
  return announce({ until, refusals: refusals + 1 }, `${backend} has reached a rate or usage limit.`);
}

/** A CLI that keeps naming a time just ahead is backed off from too. */
export function retryTime(given: number | undefined, refusals: number, now = Date.now()): number {
  if (given !== undefined && given > now) return Math.max(given, now + 250 * 2 ** refusals);
  return now + Math.min(BACK_OFF_MS.first * 2 ** refusals, BACK_OFF_MS.longest);
}

async function wait(scope: Scope, { until }: Pause): Promise<void> {
  const { id, signal, session } = scope;
  const stillWanted = (): boolean => scope.settings.wait_for_limit && scope.session.model === session.model;
  // It may have been stopped before this host took it up.
  if (!isPaused(scope)) throw new Stopped();
  waiting.set(id, { account: accountOf(scope), until });
  scope.progress(`Waiting for the usage limit to end, at ${clock(until)}`);
  try {
    while (!signal.aborted && Date.now() < until && stillWanted())
      await sleep(Math.min(TICK_MS, until - Date.now()), undefined, { signal }).catch(() => {});
  } finally {
    waiting.delete(id);
  }
  throwIfStopped(signal);
  scope.update({ paused: undefined });
}

/** Takes up a wait that the last host left. The agents of whoever connects meanwhile serve it. */
export function resumePaused(scope: Scope): void {
  if (!scope.session.paused) return;
  const latest = () => scope.app.live.client ?? scope.caller;
  const caller = {
    get env() {
      return latest().env;
    },
    get config() {
      return latest().config;
    },
  };
  scope.app.queue.adopt({ id: scope.id, caller });
}

function clock(time: number): string {
  const date = new Date(time);
  const day = date.toDateString() === new Date().toDateString() ? '' : ` on ${date.toDateString().slice(0, 10)}`;
  return date.toTimeString().slice(0, 5) + day;
}
