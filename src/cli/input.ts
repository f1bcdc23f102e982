import { readFile } from 'node:fs/promises';
import { buffer } from 'node:stream/consumers';
import stripJsonComments from 'strip-json-comments';
import { messageOf } from '../domain/errors.ts';
import { decodeText } from '../domain/text.ts';
import { UsageError } from './exit.ts';

export async function readPrompt(words: string[], file: string | undefined): Promise<string> {
  if (words.length > 0 && file !== undefined) throw new UsageError('Give the prompt as arguments or --file, not both.');
  if (words.length === 0 && file === undefined && process.stdin.isTTY) {
    throw new UsageError('Give a prompt as arguments, with --file, or on standard input.');
  }
  const typed = words.join(' ') || '-';
  const prompt = typed === '-' ? await readText(file ?? '-') : typed;
  if (!prompt.trim()) throw new UsageError('The prompt is empty.');
  return prompt.trimEnd();
}

/** Its keys are checked by the host. */
export async function readConfig(file: string): Promise<unknown> {
  const text = await readText(file);
  try {
    return JSON.parse(stripJsonComments(text, { trailingCommas: true }));
  } catch (error) {
    throw new UsageError(`${file} is not JSON: ${messageOf(error)}`);
  }
}

async function readText(file: string): Promise<string> {
  const name = file === '-' ? 'Standard input' : file;
  try {
    return decodeText(await (file === '-' ? buffer(process.stdin) : readFile(file)), 'It');
  } catch (error) {
    throw new UsageError(`${name} cannot be read. ${messageOf(error)}`);
  }
}
