// Tells when a worktree's setup is out of date, without knowing what the setup command does.
import { createHash } from 'node:crypto';
import { readFile, stat } from 'node:fs/promises';
import { join, normalize } from 'node:path';
import type { Git } from '../git.ts';

/** In a worktree's private git folder. Written whenever that worktree has been set up. */
export const SETUP_STAMP = 'agentty-setup';

const MANIFESTS = [
  ...['*.lock', '*.lockb', '*.lockfile', '*-lock.json', '*-lock.yaml', '*-lock.yml', '*.lock.json', '*.lock.hcl'],
  ...['package.json', 'npm-shrinkwrap.json', 'pnpm-workspace.yaml', '.npmrc', '.yarnrc*', '.pnpmfile.cjs'],
  ...['deno.json*', 'bunfig.toml', 'patches/*.patch', '.nvmrc', '.node-version', '.tool-versions', '*mise.toml'],
  ...['pyproject.toml', 'setup.py', 'setup.cfg', '*requirements*.txt', 'requirements/*', 'constraints*.txt'],
  ...['Pipfile', 'pylock*.toml', 'environment.y*ml', 'pixi.toml', '.python-version'],
  ...['Cargo.toml', 'rust-toolchain*', 'go.mod', 'go.sum', 'go.work', 'Gemfile', '*.gemspec', '.ruby-version'],
  ...['composer.json', 'mix.exs', 'pubspec.yaml', 'Podfile', 'Package.swift', 'Package.resolved', 'pom.xml'],
  ...['*.gradle', '*.gradle.kts', '*.versions.toml', '*.csproj', '*.fsproj', 'Directory.Packages.props'],
  ...['conanfile.*', 'vcpkg.json', '*.cabal', 'stack.yaml', '*.rockspec', '*.opam', 'deps.edn', 'build.zig.zon'],
].map((pattern) => `:(glob)**/${pattern}`);
/** Programs that take their recipe from a file which the command does not name. */
const RECIPES: Record<string, string[]> = {
  make: ['Makefile', 'GNUmakefile', 'makefile'],
  just: ['justfile', 'Justfile'],
  task: ['Taskfile.yml', 'Taskfile.yaml'],
};
const MOST_WORDS = 500;
const LARGEST_READ = 32 * 1024 * 1024;

/** Changes with the command, the manifests and lockfiles, and the files that the command or its shell scripts name. */
export async function installFingerprint(git: Git, command: string): Promise<string> {
  const named = await filesNamedIn(git.cwd, command);
  const patterns = [...MANIFESTS, ...named.map((path) => `:(literal)${path}`)];
  const paths = await git.list(['ls-files', '-z', '--cached', '--others', '--exclude-standard', '--', ...patterns]);
  const hash = createHash('sha256').update(command);
  for (const path of [...new Set(paths)].toSorted()) {
    const content = await contentOf(join(git.cwd, path));
    if (content !== undefined) hash.update(`\0${path}\0`).update(content);
  }
  return hash.digest('hex');
}

async function filesNamedIn(folder: string, command: string): Promise<string[]> {
  const words = new Set(wordsOf(command));
  const files: string[] = [];
  for (const word of words) {
    const content = await contentOf(join(folder, word));
    if (content === undefined) continue;
    files.push(word);
    const isScript = word.endsWith('.sh') || /^#!.*sh\b/.test(content.toString('utf8', 0, 80));
    if (isScript && words.size < MOST_WORDS) for (const more of wordsOf(content.toString())) words.add(more);
  }
  return files;
}

function wordsOf(script: string): string[] {
  return script
    .split(/[\s;&|<>()'"`=]+/)
    .flatMap((word) => (Object.hasOwn(RECIPES, word) ? (RECIPES[word] ?? []) : normalize(word)))
    .filter((word) => !/^(\/|\.\.)/.test(word));
}

async function contentOf(path: string): Promise<Buffer | undefined> {
  try {
    const stats = await stat(path);
    if (!stats.isFile()) return undefined;
    return stats.size > LARGEST_READ ? Buffer.from(`${stats.size} ${stats.mtimeMs}`) : await readFile(path);
  } catch {
    return undefined;
  }
}
