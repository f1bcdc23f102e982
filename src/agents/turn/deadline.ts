const LONGEST_TIMER_MS = 2 ** 31 - 1;

export function timerMs(seconds: number): number {
  return Math.min(seconds * 1000, LONGEST_TIMER_MS);
}

/** A time limit whose clock stands still while the user is being waited for. */
export class Deadline {
  #leftMs: number;
  #since = 0;
  #timer: NodeJS.Timeout | undefined;
  #over = false;

  constructor(
    seconds: number,
    private readonly onPassed: () => void,
  ) {
    this.#leftMs = timerMs(seconds);
    this.#start();
  }

  /** One wait at a time. */
  async excluding<Result>(wait: Promise<Result>): Promise<Result> {
    clearTimeout(this.#timer);
    this.#leftMs -= performance.now() - this.#since;
    try {
      return await wait;
    } finally {
      if (!this.#over) this.#start();
    }
  }

  cancel(): void {
    this.#over = true;
    clearTimeout(this.#timer);
  }

  #start(): void {
    this.#since = performance.now();
    this.#timer = setTimeout(this.onPassed, Math.max(0, this.#leftMs));
  }
}
