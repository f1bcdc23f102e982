import { readFileSync, statSync } from 'node:fs';
import { messageOf, UserError } from '../domain/errors.ts';
import { LIMITS } from '../domain/limits.ts';

interface Image {
  type: 'image';
  path: string;
  mimeType: string;
  base64: string;
}

export type Part = { type: 'text'; text: string } | Image;

const SIGNATURES = { png: /^\x89PNG/, jpeg: /^\xff\xd8\xff/, gif: /^GIF8/, webp: /^RIFF.{4}WEBP/s };

/** Each image follows its first placeholder. */
export function toParts(prompt: string, imagePaths: string[]): Part[] {
  const unplaced = new Map(imagePaths.map((path, index) => [`[Image #${index + 1}]`, readImage(path)]));
  const parts: Part[] = [];
  let text = '';
  for (const piece of prompt.split(/(\[Image #\d+\])/)) {
    text += piece;
    const image = unplaced.get(piece);
    if (!image) continue;
    unplaced.delete(piece);
    parts.push({ type: 'text', text }, image);
    text = '';
  }
  // APIs refuse a blank text block.
  if (text.trim()) parts.push({ type: 'text', text });
  return [...parts, ...unplaced.values()];
}

export function withPreamble({ preamble, parts }: { preamble: string; parts: Part[] }): Part[] {
  const [first, ...rest] = parts;
  if (!preamble) return parts;
  if (first?.type !== 'text') return [{ type: 'text', text: preamble }, ...parts];
  return [{ type: 'text', text: preamble + first.text }, ...rest];
}

/** `/usr/bin/env is missing` names none. */
export function commandIn(prompt: string): string | undefined {
  return /^\/([\w:.-]+)(?:\s|$)/.exec(prompt)?.[1];
}

export function imageFormat(bytes: Buffer): string | undefined {
  const start = bytes.toString('latin1', 0, 12);
  return Object.entries(SIGNATURES).find(([, signature]) => signature.test(start))?.[0];
}

function readImage(path: string): Image {
  try {
    if (statSync(path).size > LIMITS.imageBytes) throw new Error(`it is larger than ${LIMITS.imageBytes} bytes`);
    const bytes = readFileSync(path);
    const format = imageFormat(bytes);
    if (!format) throw new Error('it is not a PNG, JPEG, GIF or WebP image');
    return { type: 'image', path, mimeType: `image/${format}`, base64: bytes.toString('base64') };
  } catch (error) {
    throw new UserError(`Cannot send the image ${path}: ${messageOf(error)}. Attach it again.`);
  }
}
