import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

export interface BuildInfo {
  id: string;
  version: string;
  built_at: number;
  node: string;
}

/** The plugin's folder, as seen from a bundle in dist/. */
export function pluginFolder(): string {
  return dirname(import.meta.dirname);
}

export function readBuildInfo(plugin: string): BuildInfo | undefined {
  try {
    return JSON.parse(readFileSync(join(plugin, 'dist', 'build.json'), 'utf8')) as BuildInfo;
  } catch {
    return undefined;
  }
}
