const IDLE_SECONDS = 600;
/** An editor's first requests come in a burst, which a handover must not cut in two. */
const HANDOVER_QUIET_MS = 1500;

export type Leaving = 'stop' | 'upgrade';

export interface Vitals {
  /** Work or a request is under way. */
  busy(): boolean;
  hasClients(): boolean;
  leave(reason: Leaving): void;
}

/** Ends the host when nobody has needed it for a while, or at the first quiet moment once a newer build exists. */
export class Lifetime {
  readonly #idleMs = (Number(process.env.AGENTTY_IDLE_SECONDS) || IDLE_SECONDS) * 1000;
  #timer: NodeJS.Timeout | undefined;
  #outdated = false;

  constructor(private readonly vitals: Vitals) {}

  markOutdated(): void {
    this.#outdated = true;
    this.reconsider();
  }

  /** To be called whenever work, a request or a connection has ended. */
  reconsider(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    this.keepCounting();
  }

  /** After a chore, such as a poll, which does not put the end off. */
  keepCounting(): void {
    const mayLeave = (): boolean => !this.vitals.busy() && (this.#outdated || !this.vitals.hasClients());
    if (this.#timer || !mayLeave()) return;
    const [reason, delay]: [Leaving, number] = this.#outdated ? ['upgrade', HANDOVER_QUIET_MS] : ['stop', this.#idleMs];
    this.#timer = setTimeout(() => {
      this.#timer = undefined;
      if (mayLeave()) this.vitals.leave(reason);
    }, delay);
  }
}
