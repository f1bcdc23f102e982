// A file's name need not be UTF-8, and one that is decoded as such no longer names the file.
import { failure, type Git } from '../git.ts';

/** A relative path with one character for each of its bytes. */
export type RawPath = string;

export const toRaw = (path: string): RawPath => Buffer.from(path).toString('latin1');
export const toText = (path: RawPath): string => Buffer.from(path, 'latin1').toString();
export const onDisk = (folder: string, path: RawPath): Buffer => Buffer.from(`${toRaw(folder)}/${path}`, 'latin1');
export const splitRaw = (output: Buffer): RawPath[] => output.toString('latin1').split('\0').filter(Boolean);

export async function listRaw(git: Git, args: string[]): Promise<RawPath[]> {
  const result = await git.attempt(args);
  if (result.code !== 0) throw failure(args, result);
  return splitRaw(result.stdout);
}
