// A copy of installed files still points at the checkout, by links and by paths that installers write out.
import { constants, copyFileSync, readFileSync, readlinkSync, realpathSync } from 'node:fs';
import { rmSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { readdir } from 'node:fs/promises';
import { basename, dirname, isAbsolute, join, relative, resolve } from 'node:path';
import { isWithin } from '../../domain/worktree-environment.ts';

/** Launchers of pnpm and Python, editable installs, and what package managers note about an install. */
const NAMES_ITS_PLACE =
  /(^|\/)(\.?bin\/[^/]+|[^/]*\.(pth|egg-link)|__editable__[^/]*\.py|_[^/]*_editable[^/]*\.py|direct_url\.json|pyvenv\.cfg|\.modules\.yaml|\.pnpm-workspace-state[^/]*)$/;
/** Hold their own path in binaries or in thousands of generated files. */
const IMMOVABLE = new Set(['conda-meta', 'CMakeCache.txt']);
const SAFE_IN_A_SHEBANG = /^[^\s'"\\$`]{1,200}$/;
const LARGEST_SCRIPT = 1024 * 1024;

export interface Move {
  checkout: string;
  worktree: string;
  /** Holds the copies, under the same relative paths, until they are whole. */
  staging: string;
}

/** What in a folder may point at the checkout. Paths are relative to the checkout. */
export interface Survey {
  entries: number;
  links: string[];
  scripts: string[];
  /** A copy could only run the checkout's code. */
  immovable: boolean;
}

export async function survey({ checkout, worktree }: Move, top: string): Promise<Survey> {
  const found: Survey = { entries: 1, links: [], scripts: [], immovable: false };
  const visit = async (folder: string): Promise<void> => {
    const entries = await readdir(`${checkout}/${folder}`, { withFileTypes: true }).catch(() => []);
    const below: Promise<void>[] = [];
    found.entries += entries.length;
    for (const entry of entries) {
      const path = `${folder}/${entry.name}`;
      if (entry.isDirectory()) below.push(visit(path));
      else if (entry.isSymbolicLink()) found.links.push(path);
      else if (entry.isFile() && NAMES_ITS_PLACE.test(`${basename(folder)}/${entry.name}`)) found.scripts.push(path);
      const stuck = IMMOVABLE.has(entry.name) || (entry.name === 'pyvenv.cfg' && !SAFE_IN_A_SHEBANG.test(worktree));
      // A package's own build folder does not decide for all the others.
      if (stuck && !/(^|\/)(node_modules|site-packages|target)\//.test(path)) found.immovable = true;
    }
    await Promise.all(below);
  };
  await visit(top);
  return found;
}

/** Where a link of the checkout leads: `inside` is set, relative to the checkout, if it stays in there. */
export function follow(checkout: string, path: string): { target: string; inside?: string } {
  const target = resolve(checkout, dirname(path), readlinkSync(join(checkout, path)));
  // The checkout may be known by another name, such as /tmp for /private/tmp.
  const within = isWithin(checkout, target) ? target : [realOrSame(target)].find((real) => isWithin(checkout, real));
  return { target, inside: within && (relative(checkout, within) || '.') };
}

/** Makes the copy of a link stay in the worktree if it stayed in the checkout, and otherwise lead where it did. */
export function relocateLink({ checkout, staging }: Move, path: string): void {
  const written = readlinkSync(join(checkout, path));
  const { target, inside } = follow(checkout, path);
  const climbsOut = isAbsolute(written) || join(dirname(path), written).startsWith('../');
  if (!climbsOut) return;
  const wanted = inside ? relative(join('/', dirname(path)), join('/', inside)) || '.' : target;
  if (wanted === written) return;
  rmSync(join(staging, path), { force: true });
  symlinkSync(wanted, join(staging, path));
}

/** Puts a file in place of a link to it, so that it reads the same and a write stays in the worktree. */
export function replaceLinkByFile(source: string, copy: string): void {
  if (!statSync(source, { throwIfNoEntry: false })?.isFile()) return;
  rmSync(copy, { force: true });
  copyFileSync(source, copy, constants.COPYFILE_FICLONE);
}

export function relocateScript({ checkout, worktree, staging }: Move, path: string): void {
  const file = join(staging, path);
  const { size, mode } = statSync(file);
  if (size > LARGEST_SCRIPT) return;
  const bytes = readFileSync(file);
  if (!bytes.includes(checkout) || bytes.includes(0)) return;
  // Byte for byte, whatever the file's encoding.
  const [from = '', to = ''] = [checkout, worktree].map((folder) => Buffer.from(folder).toString('latin1'));
  const whole = new RegExp(`${from.replace(/[^\w/]/g, '\\$&')}(?![\\w.@+-])`, 'g');
  rmSync(file);
  writeFileSync(
    file,
    bytes.toString('latin1').replace(whole, () => to),
    { encoding: 'latin1', mode },
  );
}

function realOrSame(path: string): string {
  try {
    return realpathSync(path);
  } catch {
    return path;
  }
}
