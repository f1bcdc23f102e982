// Guesses a project's commands from its files. It only reads: nothing is run until the user has accepted.
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import * as z from 'zod';
import type { Settings } from '../../domain/settings.ts';
import { decodeText } from '../../domain/text.ts';
import type { Git } from '../../git/git.ts';
import { INCLUDE_FILE } from '../../git/included/copy.ts';
import { ignoredIn } from '../../git/included/select.ts';

interface Commands {
  setup?: string;
  check?: string;
  run?: string;
}

interface Folder {
  has(name: string): boolean;
  /** Empty when it is missing or is no text. */
  read(name: string): string;
}

const LARGEST_MANIFEST = 1024 * 1024;
const LOCAL_FILE = /^(\.env(\.[\w.-]+)?|\.envrc|\.dev\.vars|\.npmrc|local\.properties|local_settings\.py|master\.key)$/;
const NOT_SEARCHED = /^(\..*|node_modules|vendor|target|dist|build|venv)$/;
const SEARCH = { depth: 2, folders: 300 };

export async function detectSettings(checkout: Git): Promise<Partial<Settings>> {
  const folder = openFolder(checkout.cwd);
  const found = [node, python, rust, go, ruby].flatMap((detect) => detect(folder) ?? []);
  // A Makefile's targets are the project's own word, and cover all its languages.
  const own = make(folder);
  const all = (kind: keyof Commands): string[] => found.flatMap((commands) => commands[kind] ?? []);
  const local = folder.has(INCLUDE_FILE) ? [] : [...(await ignoredIn(checkout, localFiles(checkout.cwd)))];
  const settings = {
    setup_command: own.setup ?? all('setup').join(' && '),
    check_command: own.check ?? all('check').join(' && '),
    run_command: own.run ?? all('run')[0],
    include_files: local.map((path) => `/${path.replace(/[\\*?[]/g, '\\$&')}`).join(', '),
  };
  return Object.fromEntries(Object.entries(settings).filter(([, value]) => value));
}

function openFolder(path: string): Folder {
  const statOf = (name: string) => statSync(join(path, name), { throwIfNoEntry: false });
  return {
    has: (name) => statOf(name) !== undefined,
    read(name) {
      try {
        const stats = statOf(name);
        return stats?.isFile() && stats.size <= LARGEST_MANIFEST
          ? decodeText(readFileSync(join(path, name)), name)
          : '';
      } catch {
        return '';
      }
    },
  };
}

function readPackage(text: string): { scripts: Record<string, string>; packageManager: string } | undefined {
  const manifest = z.object({
    scripts: z.record(z.string(), z.string()).catch({}),
    packageManager: z.string().catch(''),
  });
  try {
    return manifest.parse(JSON.parse(text));
  } catch {
    return undefined;
  }
}

function node({ has, read }: Folder): Commands | undefined {
  const manifest = has('package.json') ? readPackage(read('package.json')) : undefined;
  if (!manifest) return undefined;
  const { scripts, packageManager } = manifest;
  const isNewYarn = has('.yarnrc.yml') || /^yarn@[^01]/.test(packageManager);
  const locked: [string, string, string][] = [
    ['pnpm', 'pnpm-lock.yaml', 'install --frozen-lockfile'],
    ['yarn', 'yarn.lock', isNewYarn ? 'install --immutable' : 'install --frozen-lockfile'],
    ['bun', 'bun.lock', 'install --frozen-lockfile'],
    ['bun', 'bun.lockb', 'install --frozen-lockfile'],
    ['npm', 'package-lock.json', 'ci'],
    ['npm', 'npm-shrinkwrap.json', 'ci'],
  ];
  const declared = /^(npm|pnpm|yarn|bun)@/.exec(packageManager)?.[1];
  const [tool = declared ?? 'npm', , install = 'install'] =
    locked.find(([name, lockfile]) => has(lockfile) && name === (declared ?? name)) ?? [];
  const check = ['test', 'check', 'typecheck', 'lint', 'build'].find(
    (name) => scripts[name] && !/no test specified/.test(scripts[name]),
  );
  const serve = ['dev', 'start', 'serve'].find((name) => scripts[name]);
  // These take no notice of PORT.
  const takesFlag = /^(vite|astro|ng serve|webpack serve|parcel|wrangler dev)\b[^&|;]*$/.test(
    scripts[serve ?? ''] ?? '',
  );
  const flag = `${tool === 'npm' ? ' --' : ''} --port $AGENTTY_PORT`;
  return {
    setup: `${tool} ${install}`,
    // Without CI, some test runners watch for ever.
    check: check && `CI=true ${tool} run ${check}`,
    run: serve && (takesFlag ? `${tool} run ${serve}${flag}` : `PORT=$AGENTTY_PORT ${tool} run ${serve}`),
  };
}

function python({ has, read }: Folder): Commands | undefined {
  const project = read('pyproject.toml');
  const requirements = ['requirements.txt', 'requirements-dev.txt'].filter(has);
  const isPackage = /^\[(project|build-system)\]/m.test(project) || has('setup.py');
  const managers: [boolean, string, string][] = [
    [has('uv.lock'), 'uv sync --locked', 'uv run python'],
    [has('poetry.lock') || /^\[tool\.poetry\]/m.test(project), 'poetry install', 'poetry run python'],
    [has('pdm.lock'), 'pdm sync', 'pdm run python'],
    [has('Pipfile.lock'), 'pipenv sync --dev', 'pipenv run python'],
  ];
  const extra = /^\[project\.optional-dependencies\][^]*?^(dev|tests?)\s*=/m.exec(project)?.[1];
  const wanted = [
    ...requirements.map((file) => `-r ${file}`),
    ...(isPackage ? [extra ? `-e '.[${extra}]'` : '-e .'] : []),
  ];
  managers.push([
    wanted.length > 0,
    `python3 -m venv .venv && .venv/bin/pip install ${wanted.join(' ')}`,
    '.venv/bin/python',
  ]);
  const [, setup, interpreter] = managers.find(([applies]) => applies) ?? [];
  if (!setup) return undefined;
  const usesPytest =
    has('pytest.ini') || [project, read('Pipfile'), ...requirements.map(read)].some((text) => text.includes('pytest'));
  const tests = usesPytest
    ? '-m pytest'
    : has('manage.py')
      ? 'manage.py test'
      : has('tests') && '-m unittest discover -s tests';
  return {
    setup,
    check: tests ? `${interpreter} ${tests}` : undefined,
    run: has('manage.py') ? `${interpreter} manage.py runserver $AGENTTY_PORT` : undefined,
  };
}

function rust({ has }: Folder): Commands | undefined {
  if (!has('Cargo.toml')) return undefined;
  const run = has('src/main.rs') ? 'PORT=$AGENTTY_PORT cargo run' : undefined;
  return { setup: 'cargo fetch', check: 'cargo test', run };
}

function go({ has }: Folder): Commands | undefined {
  if (!has('go.mod')) return undefined;
  const run = has('main.go') ? 'PORT=$AGENTTY_PORT go run .' : undefined;
  return { setup: 'go mod download', check: 'go test ./...', run };
}

function ruby({ has }: Folder): Commands | undefined {
  if (!has('Gemfile.lock')) return undefined;
  const isRails = has('bin/rails');
  return {
    setup: 'bundle install',
    check: has('.rspec') ? 'bundle exec rspec' : isRails ? 'bin/rails test' : undefined,
    run: isRails ? 'bin/rails server -p $AGENTTY_PORT' : undefined,
  };
}

/** Never `make install`, which by custom installs the program on the machine. */
function make({ read }: Folder): Commands {
  const rules = read('GNUmakefile') || read('Makefile') || read('makefile');
  const target = (...names: string[]): string | undefined =>
    names.filter((name) => new RegExp(`^${name}\\s*:(?!=)`, 'm').test(rules)).map((name) => `make ${name}`)[0];
  const run = target('run', 'serve');
  return {
    setup: target('setup', 'deps', 'bootstrap'),
    check: target('check', 'test'),
    run: run && `PORT=$AGENTTY_PORT ${run}`,
  };
}

/** Files of the kind that each developer keeps for themselves, near the top. */
function localFiles(top: string): string[] {
  const files: string[] = [];
  const queue = [{ folder: '', depth: 0 }];
  for (const [index, { folder, depth }] of queue.entries()) {
    if (index >= SEARCH.folders) break;
    const entries = entriesOf(join(top, folder));
    if (depth > 0 && entries.some(({ name }) => name === '.git')) continue;
    for (const entry of entries) {
      const path = join(folder, entry.name);
      if (!entry.isDirectory() && LOCAL_FILE.test(entry.name) && !/[,\n]|\.prod[^/]*$/.test(path)) files.push(path);
      if (entry.isDirectory() && depth < SEARCH.depth && !NOT_SEARCHED.test(entry.name))
        queue.push({ folder: path, depth: depth + 1 });
    }
  }
  return files;
}

function entriesOf(folder: string) {
  try {
    return readdirSync(folder, { withFileTypes: true });
  } catch {
    return [];
  }
}
