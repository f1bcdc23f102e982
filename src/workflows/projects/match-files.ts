import { bestMatches } from '../../domain/fuzzy.ts';
import { listFiles, listFilesAt } from '../../git/diffs.ts';
import type { Git } from '../../git/git.ts';

/** Long enough to last while one name is typed. */
const LISTING_MS = 5000;

const listings = new Map<string, Promise<string[]>>();

/** The files of a checkout that best match `query`; those of HEAD in a bare repository. */
export async function matchFiles(git: Git, query: string, limit: number): Promise<string[]> {
  let listing = listings.get(git.cwd);
  if (!listing) {
    listing = listFiles(git)
      .catch(() => listFilesAt(git, 'HEAD'))
      .finally(() => setTimeout(() => listings.delete(git.cwd), LISTING_MS).unref());
    listings.set(git.cwd, listing);
  }
  return bestMatches(await listing, query, limit);
}
