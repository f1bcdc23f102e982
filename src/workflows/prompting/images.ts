import { randomUUID } from 'node:crypto';
import { mkdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { isAbsolute, join } from 'node:path';
import { imageFormat } from '../../agents/parts.ts';
import { UserError } from '../../domain/errors.ts';
import { LIMITS } from '../../domain/limits.ts';
import { scratchFolder, type App } from '../engine/app.ts';

export interface Image {
  bytes: Buffer;
  extension: string;
}

export function readImages(paths: string[]): Image[] {
  if (paths.length > LIMITS.imagesPerPrompt) {
    throw new UserError(`A prompt can have ${LIMITS.imagesPerPrompt} images, and this one has ${paths.length}.`);
  }
  return paths.map((path) => {
    const stats = isAbsolute(path) ? statSync(path, { throwIfNoEntry: false }) : undefined;
    if (!stats?.isFile()) throw new UserError(`The image ${path} is not the absolute path of a file.`);
    if (stats.size > LIMITS.imageBytes) {
      throw new UserError(
        `The image ${path} has ${stats.size} bytes, and the limit is ${LIMITS.imageBytes}. Scale it down.`,
      );
    }
    const bytes = readFileSync(path);
    const extension = imageFormat(bytes);
    if (!extension) throw new UserError(`${path} is not a PNG, JPEG, GIF or WebP image.`);
    return { bytes, extension };
  });
}

/** The session gets copies, so that cleaning up never deletes a file of the user's. */
export function storeImages(app: App, sessionId: string, images: Image[]): string[] {
  const folder = join(scratchFolder(app, sessionId), 'images');
  return images.map(({ bytes, extension }) => {
    const path = join(folder, `${randomUUID()}.${extension}`);
    mkdirSync(folder, { recursive: true });
    writeFileSync(path, bytes);
    return path;
  });
}

export function removeImages(paths: string[]): void {
  for (const path of paths) rmSync(path, { force: true });
}
