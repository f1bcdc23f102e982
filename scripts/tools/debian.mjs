// Unpacks Debian packages into a private folder. Needs no root and changes no system file.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, readlinkSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { userInfo } from 'node:os';
import { isAbsolute, join } from 'node:path';
import { fail, run } from './common.mjs';

const KEYRING = '/usr/share/keyrings/debian-archive-keyring.gpg';

/** The mirror that this machine uses for Debian itself; nothing on any other system. */
export function debianMirror() {
  if (!existsSync(KEYRING) || !existsSync('/etc/debian_version')) return undefined;
  const args = ['indextargets', '--no-release-info', '--format', '$(REPO_URI)'];
  const sources = execFileSync('apt-get', args, { encoding: 'utf8' }).split('\n');
  return sources.find((uri) => uri.endsWith('/debian/'));
}

/** Unpacks `packages` of `suite` as `root`; `withDependencies` adds everything that they need, the C library too. */
export function unpackPackages({ suite, packages, root, withDependencies }) {
  console.log(`Fetching ${packages.join(', ')} from Debian ${suite}`);
  const state = `${root}.apt`;
  for (const folder of [root, state]) rmSync(folder, { recursive: true, force: true });
  const archives = join(state, 'cache', 'archives');
  for (const folder of [join(state, 'lists', 'partial'), join(archives, 'partial'), root]) {
    mkdirSync(folder, { recursive: true });
  }
  writeFileSync(join(state, 'sources.list'), `deb [signed-by=${KEYRING}] ${debianMirror()} ${suite} main\n`);
  writeFileSync(join(state, 'status'), '');
  const options = Object.entries({
    'Dir::Etc::sourcelist': join(state, 'sources.list'),
    'Dir::Etc::sourceparts': '-',
    'Dir::State::lists': join(state, 'lists'),
    'Dir::State::status': join(state, 'status'),
    'Dir::Cache': join(state, 'cache'),
    'Debug::NoLocking': '1',
    'APT::Sandbox::User': userInfo().username,
    'Acquire::Languages': 'none',
    'Acquire::Retries': '3',
  }).flatMap(([name, value]) => ['-o', `${name}=${value}`]);
  const apt = (...args) => {
    if (run('apt-get', ['-qq', '-y', ...options, ...args], { cwd: archives }) === 0) return;
    fail(
      `apt-get could not fetch from Debian ${suite}. Check the network, and that debian-archive-keyring is current.`,
    );
  };

  apt('update', '--error-on=any');
  if (withDependencies) apt('install', '--download-only', '--no-install-recommends', ...packages);
  else apt('download', ...packages);
  for (const name of readdirSync(archives).filter((file) => file.endsWith('.deb'))) {
    execFileSync('dpkg-deb', ['-x', join(archives, name), root]);
  }
  rmSync(state, { recursive: true });
  keepLinksInside(root, root);
}

function keepLinksInside(root, folder) {
  for (const entry of readdirSync(folder, { withFileTypes: true })) {
    const path = join(folder, entry.name);
    if (entry.isDirectory()) keepLinksInside(root, path);
    const target = entry.isSymbolicLink() && readlinkSync(path);
    if (!target || !isAbsolute(target) || target.startsWith(root)) continue;
    rmSync(path);
    symlinkSync(join(root, target), path);
  }
}

/**
 * Makes `program` use the libraries under `root`, which must hold patchelf. A loader wrapper would break programs
 * that restart themselves, as Neovim does, and LD_LIBRARY_PATH would leak into their children.
 */
export function bindLibraries(root, program) {
  const libraries = libraryFolder(root);
  const loader = join(
    libraries,
    readdirSync(libraries).find((name) => name.startsWith('ld-linux')),
  );
  const patchelf = ['--library-path', libraries, join(root, 'usr', 'bin', 'patchelf')];
  execFileSync(loader, [...patchelf, '--set-interpreter', loader, '--force-rpath', '--set-rpath', libraries, program]);
}

export function libraryFolder(root) {
  const lib = join(root, 'usr', 'lib');
  return join(
    lib,
    readdirSync(lib).find((name) => name.includes('-linux-gnu')),
  );
}
