// What git says of objects named by their hashes never changes, so it is asked once.
import type { Git } from './git.ts';

const MOST_FACTS = 2000;
const LARGEST_FACT = 16 * 1024;
const OBJECT_NAME = /^[0-9a-f]{40}([0-9a-f]{24})?$/;

const facts = new Map<string, Buffer>();

/** Runs git, unless it has answered this before. `objects` are all that the answer depends on. */
export async function factBytes(git: Git, objects: string[], args: string[]): Promise<Buffer> {
  const key = args.join('\0');
  const answer = facts.get(key) ?? (await git.bytes(args));
  if (facts.size >= MOST_FACTS) facts.clear();
  if (answer.length <= LARGEST_FACT && objects.every((name) => OBJECT_NAME.test(name))) facts.set(key, answer);
  return answer;
}

export async function fact(git: Git, objects: string[], args: string[]): Promise<string> {
  return (await factBytes(git, objects, args)).toString().replace(/\n$/, '');
}
