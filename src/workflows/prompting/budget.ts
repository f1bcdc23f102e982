// `token_budget` and `cost_budget`. A session and those that its agent started share one of each.
import type { BackendInfo, Outcome, TurnEvent } from '../../agents/contract.ts';
import type { Caller } from '../../domain/caller.ts';
import { UserError } from '../../domain/errors.ts';
import type { Usage } from '../../domain/session.ts';
import type { Settings } from '../../domain/settings.ts';
import type { App } from '../engine/app.ts';
import type { Scope } from '../engine/scope.ts';
import { requireBackend } from '../projects/models.ts';

const BUDGETS = {
  token_budget: {
    figure: 'tokens',
    of: ({ input, output }: Usage): number => input + output,
    show: (amount: number): string => `${amount.toLocaleString('en')} tokens`,
  },
  cost_budget: {
    figure: 'cost',
    of: ({ cost = 0 }: Usage): number => cost,
    show: (amount: number): string => `$${amount.toLocaleString('en', { maximumFractionDigits: 4 })}`,
  },
} as const;
type Budget = keyof typeof BUDGETS;

export const isBudget = (key: string): key is Budget => Object.hasOwn(BUDGETS, key);
const budgetsIn = (settings: Settings): Budget[] => (Object.keys(BUDGETS) as Budget[]).filter((key) => settings[key]);
const payerOf = ({ id, session }: Scope): string => session.delegated_by ?? id;

/** The requests under way, whose spending is not stored yet. */
const meters = new Set<BudgetMeter>();

/** Says which budget is used up, if one is. */
export function spentBudget(scope: Scope): string | undefined {
  const { settings, app } = scope;
  const budgets = budgetsIn(settings);
  if (budgets.length === 0) return undefined;
  const payer = payerOf(scope);
  const family = [payer, ...(app.store.sessions.find(payer)?.delegates ?? []).map(({ id }) => id)];
  const unstored = [...meters].flatMap((meter) => (meter.payer === payer ? meter.usage : []));
  const usages = [...family.flatMap((id) => app.store.usage.of(id)), ...unstored];
  for (const key of budgets) {
    const { of, show } = BUDGETS[key];
    const spent = usages.reduce((sum, usage) => sum + of(usage), 0);
    if (spent < settings[key]) continue;
    const shared = family.length > 1 ? ` by ${family.length} sessions that share it` : '';
    return `${key} is used up: ${show(spent)} of ${show(settings[key])}${shared}. :Agentty budget raises it.`;
  }
  return undefined;
}

export function requireBudget(scope: Scope): void {
  const spent = spentBudget(scope);
  if (spent) throw new UserError(spent);
}

/** Why that budget cannot stop this backend's turn in time, if it cannot. */
function budgetCaveat(key: Budget, { name, reports }: BackendInfo): string | undefined {
  const { figure } = BUDGETS[key];
  return {
    during: undefined,
    after: `${name} reports its ${figure} only after a turn, so ${key} stops the next turn and not the running one.`,
    never: `${name} reports no ${figure}, so ${key} does not hold for it.`,
    unknown: `${name} may report its ${figure} late or never, and ${key} holds only as far as it does.`,
  }[reports[figure]];
}

export function warnOfBudgetCaveats(app: App, caller: Caller, key: Budget): void {
  const installed = app.agents.backends(caller).filter((backend) => backend.installed);
  const caveats = installed.flatMap((backend) => budgetCaveat(key, backend) ?? []);
  if (caveats.length > 0) app.events.message({ level: 'warn', text: caveats.join('\n') });
}

export function mentionBudgetCaveats(scope: Scope, model: string): void {
  for (const key of budgetsIn(scope.settings)) {
    const caveat = budgetCaveat(key, requireBackend(scope.app, scope.caller, model));
    if (caveat) scope.sayOnce(`budget ${scope.id} ${caveat}`, caveat);
  }
}

/** Follows what one request spends, and aborts `signal` once a budget is used up. */
export class BudgetMeter {
  readonly payer: string;
  readonly signal: AbortSignal;
  usage: Usage = { input: 0, output: 0 };
  readonly #halt = new AbortController();
  /** An answer that is being written is paid for already, and is let finish. */
  #answering = false;

  constructor(private readonly scope: Scope) {
    this.payer = payerOf(scope);
    this.signal = AbortSignal.any([scope.signal, this.#halt.signal]);
    meters.add(this);
  }

  /** A stop that was ours is a failure, which names the budget. */
  explain(outcome: Outcome): Outcome {
    const { aborted, reason } = this.#halt.signal;
    if (!aborted || outcome.state !== 'stopped' || this.scope.signal.aborted) return outcome;
    return { ...outcome, state: 'failed', message: `${reason}\nThe agent was stopped, and its work is kept.` };
  }

  add(event: TurnEvent): void {
    if (event.type === 'draft') this.#answering = event.text !== '';
    else if (event.type === 'tool' && this.#answering) this.#reconsider({ answering: false });
    if (event.type !== 'usage') return;
    this.usage = event.usage;
    for (const meter of meters) if (meter.payer === this.payer) meter.#reconsider({ answering: meter.#answering });
  }

  /** Before its spending is stored. */
  close(): void {
    meters.delete(this);
  }

  #reconsider({ answering }: { answering: boolean }): void {
    this.#answering = answering;
    const spent = !answering && spentBudget(this.scope);
    // Figures that come with the result must not undo it.
    if (spent) setImmediate(() => meters.has(this) && this.#halt.abort(spent));
  }
}
