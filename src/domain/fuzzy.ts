/** The best `limit` paths that hold the letters of `query` in order, best first. Case is ignored. */
export function bestMatches(paths: string[], query: string, limit: number): string[] {
  const wanted = query.toLowerCase();
  const best: { path: string; cost: number }[] = [];
  for (const path of paths) {
    const cost = costOf(path.toLowerCase(), wanted);
    if (cost >= (best[limit - 1]?.cost ?? Infinity)) continue;
    const place = best.findIndex((other) => other.cost > cost);
    best.splice(place < 0 ? best.length : place, 0, { path, cost });
    best.length = Math.min(best.length, limit);
  }
  return best.map(({ path }) => path);
}

const TIER = 1e6;

/** A file name that starts with the query beats a path that holds it whole, which beats scattered letters. */
function costOf(path: string, query: string): number {
  if (path.startsWith(query, path.lastIndexOf('/') + 1) || path.startsWith(query)) return path.length;
  if (path.includes(query)) return TIER + path.length;
  let [at, gaps] = [-1, 0];
  for (const letter of query) {
    const next = path.indexOf(letter, at + 1);
    if (next < 0) return Infinity;
    if (next > at + 1 && !'/._- '.includes(path.charAt(next - 1))) gaps += 1;
    at = next;
  }
  return 2 * TIER + gaps * 1000 + path.length;
}
