import { examine, type Content } from '../domain/doubts.ts';
import type { Git } from './git.ts';

/** Read at once. A larger file is known by its size alone. */
const BATCH_BYTES = 32 * 1024 * 1024;
const SMALL_BYTES = 4 * 1024 * 1024;
const MOST_REMEMBERED = 50_000;

/** By object name, which says all about the bytes. */
const known = new Map<string, Content>();

const READ = ['cat-file', '--batch=%(objectsize)'];

export async function readBlobs(git: Git, objects: string[]): Promise<Buffer[]> {
  return splitBlobs(await git.bytes(READ, { input: `${objects.join('\n')}\n` }), objects);
}

/** Most changes are small, and then need no asking for sizes. */
async function readIfSmall(git: Git, objects: string[]): Promise<Buffer[] | undefined> {
  if (objects.length === 0) return [];
  const { code, stdout } = await git.attempt(READ, { input: `${objects.join('\n')}\n`, maxBytes: SMALL_BYTES });
  return code === 0 ? splitBlobs(stdout, objects) : undefined;
}

function splitBlobs(output: Buffer, objects: string[]): Buffer[] {
  let at = 0;
  return objects.map(() => {
    const start = output.indexOf('\n', at) + 1;
    const size = Number(output.toString('latin1', at, start));
    at = Number.isNaN(size) ? start : start + size + 1;
    return output.subarray(start, start + (size || 0));
  });
}

export async function examineBlobs(git: Git, objects: string[]): Promise<Map<string, Content>> {
  if (known.size > MOST_REMEMBERED) known.clear();
  const found = new Map(objects.map((object) => [object, known.get(object)]));
  const unknown = [...found].flatMap(([object, content]) => (content ? [] : object));
  const learn = (object: string, content: Content): void =>
    void (found.set(object, content), known.set(object, content));
  const small = await readIfSmall(git, unknown);
  small?.forEach((blob, index) => learn(unknown[index] as string, examine(blob)));
  const batches: { objects: string[]; bytes: number }[] = [];
  for (const [object, size] of await sizesOf(git, small ? [] : unknown)) {
    const last = batches.at(-1);
    if (size > BATCH_BYTES) learn(object, { size, markers: 0, keys: 0, encrypted: false });
    else if (!last || (last.bytes += size) > BATCH_BYTES) batches.push({ objects: [object], bytes: size });
    else last.objects.push(object);
  }
  for (const batch of batches) {
    const blobs = await readBlobs(git, batch.objects);
    batch.objects.forEach((object, index) => learn(object, examine(blobs[index] as Buffer)));
  }
  return found as Map<string, Content>;
}

async function sizesOf(git: Git, objects: string[]): Promise<[string, number][]> {
  if (objects.length === 0) return [];
  const sizes = await git.run(['cat-file', '--batch-check=%(objectsize)'], { input: `${objects.join('\n')}\n` });
  return sizes.split('\n').map((size, index) => [objects[index] ?? '', Number(size) || 0]);
}
