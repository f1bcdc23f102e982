const UNIT_MS = new Map(Object.entries({ ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 }));
const AMOUNT = /(\d+(?:\.\d+)?) ?(ms|[dhms])[a-z]*/gi;
const WAIT = /(?:retry|try again|resets?) (?:in|after) ((?:\d+(?:\.\d+)? ?[dhms][a-z]*(?:,? and |,? )?)+)/i;
const CLOCK = /try again at (?:([a-z]{3} \d{1,2})[a-z]*, (\d{4}) )?(\d{1,2}):(\d\d) ?([ap])m/i;
const MINUTE_MS = 60_000;

/** When a limit ends, if `words` say so: "retry in 2h3m", or in local time "try again at 3:45 PM". */
export function resetTimeIn(words: string, now = Date.now()): number | undefined {
  const amounts = [...(WAIT.exec(words)?.[1] ?? '').matchAll(AMOUNT)];
  const wait = amounts.reduce((sum, [, n, unit = '']) => sum + Number(n) * (UNIT_MS.get(unit.toLowerCase()) ?? 0), 0);
  if (wait > 0) return now + Math.ceil(wait);
  const [, day, year, hour, minute, half] = CLOCK.exec(words) ?? [];
  if (!hour) return undefined;
  const date = new Date(day ? `${day}, ${year}` : now);
  const time = date.setHours((Number(hour) % 12) + (half?.toLowerCase() === 'p' ? 12 : 0), Number(minute), 0, 0);
  // The seconds are left out, so the limit may last to the end of that minute.
  return time + MINUTE_MS || undefined;
}
