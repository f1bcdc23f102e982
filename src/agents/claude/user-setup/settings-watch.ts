import { statSync, watch } from 'node:fs';
import { join } from 'node:path';
import { SETTINGS_FILES } from './user-files.ts';

/** Changes with any of the settings files in these folders. A sandbox's empty placeholders count as absent. */
export function settingsStamp(folders: string[]): string {
  const stampOf = (path: string): string => {
    try {
      const { size, ctimeMs } = statSync(path);
      return size ? `${size} ${ctimeMs}` : '';
    } catch {
      return '';
    }
  };
  return folders.flatMap((folder) => SETTINGS_FILES.map((path) => stampOf(join(folder, path)))).join();
}

/** Calls `onChange` when the stamp is no longer `stamp`, or cannot be watched. Returns what ends the watch. */
export function watchSettings(folders: string[], stamp: string, onChange: () => void): () => void {
  const watchers: { close(): void }[] = [];
  const end = (): void => watchers.splice(0).forEach((watcher) => watcher.close());
  const look = (): void => {
    end();
    try {
      for (const folder of folders) {
        const onEntry = (_event: string, name: string | null): void =>
          void (name?.toLowerCase() === '.claude' && look());
        watchers.push(watch(folder, { persistent: false }, onEntry).on('error', onChange));
        const inner = join(folder, '.claude');
        if (statSync(inner, { throwIfNoEntry: false }))
          watchers.push(watch(inner, { persistent: false }, look).on('error', onChange));
      }
      if (settingsStamp(folders) === stamp) return;
    } catch {
      // Unwatched is as bad as changed.
    }
    end();
    onChange();
  };
  look();
  return end;
}
