import { randomBytes } from 'node:crypto';
import {
  accessSync,
  constants,
  mkdirSync,
  readdirSync,
  readlinkSync,
  realpathSync,
  rmSync,
  symlinkSync,
} from 'node:fs';
import { basename, isAbsolute, join } from 'node:path';
import type { Environment } from '../domain/caller.ts';

/**
 * A private folder for each agent process. Sockets are made there, so its path must be short, which the data
 * folder's may not be. A link to each in `ledger` lets the next host remove those of a dead one.
 */
export class ScratchFolders {
  constructor(private readonly ledger: string) {}

  make(env: Environment): string {
    const name = `agentty-${randomBytes(4).toString('hex')}`;
    const folder = join(temporaryFolder(env), name);
    mkdirSync(this.ledger, { recursive: true, mode: 0o700 });
    symlinkSync(folder, join(this.ledger, name));
    mkdirSync(folder, { mode: 0o700 });
    return folder;
  }

  remove(folder: string): void {
    try {
      rmSync(folder, { recursive: true, force: true, maxRetries: 2 });
      rmSync(join(this.ledger, basename(folder)), { force: true });
    } catch {
      // The link stays, and the next host tries again.
    }
  }

  /** Only while no agent runs. */
  removeAll(): void {
    for (const name of linksIn(this.ledger)) {
      const folder = readlinkSync(join(this.ledger, name));
      if (basename(folder) === name) this.remove(folder);
    }
  }
}

function temporaryFolder({ TMPDIR }: Environment): string {
  try {
    accessSync('/tmp', constants.W_OK);
    // On macOS it is a link, and a sandbox's rules match real paths.
    return realpathSync('/tmp');
  } catch {
    return TMPDIR && isAbsolute(TMPDIR) ? TMPDIR : '/var/tmp';
  }
}

function linksIn(folder: string): string[] {
  try {
    return readdirSync(folder, { withFileTypes: true }).flatMap((entry) => (entry.isSymbolicLink() ? entry.name : []));
  } catch {
    return [];
  }
}
