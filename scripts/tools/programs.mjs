// Tools that come from the system, or from Debian's packages.
import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { fail, findOnPath, linkTool, mustRun, run, toolFolder, writeLauncher } from './common.mjs';
import { bindLibraries, debianMirror, libraryFolder, unpackPackages } from './debian.mjs';

const SUITE = 'trixie';
/** Commands and their Debian packages. These expect fixed system paths, so they cannot be unpacked privately. */
const SYSTEM = { lsof: 'lsof', ps: 'procps', ssh: 'openssh-client', tmux: 'tmux' };
const LINUX = { bwrap: 'bubblewrap', prlimit: 'util-linux', socat: 'socat', xclip: 'xclip', Xvfb: 'xvfb' };

const isLinked = (name) => existsSync(toolFolder('bin', name));

export function ensureSystemPrograms() {
  const wanted = { ...SYSTEM, ...(process.platform === 'linux' && LINUX) };
  const missing = Object.keys(wanted).filter((command) => !findOnPath(command));
  if (missing.length > 0) {
    const packages = missing.map((command) => wanted[command]);
    if (process.getuid() !== 0 || !findOnPath('apt-get')) {
      fail(
        `The tests need ${missing.join(', ')}. Install them with your package manager; on Debian or Ubuntu:\n` +
          `  sudo apt-get install ${packages.join(' ')}`,
      );
    }
    console.log(`Installing ${packages.join(', ')}`);
    const env = { ...process.env, DEBIAN_FRONTEND: 'noninteractive' };
    mustRun('apt-get', ['-qq', 'update'], { env });
    mustRun('apt-get', ['-qq', '-y', 'install', '--no-install-recommends', ...packages], { env });
  }
  if (!isLinked('ssh')) linkTool('ssh', findOnPath('ssh'));
}

/** Debian's glab is older than 1.73, which changed what it prints. Without this one, only its own test fails. */
function ensureNewerGlab() {
  if (isLinked('glab-newer')) return;
  const [micromamba, prefix] = [findOnPath('micromamba'), toolFolder('glab-newer')];
  if (micromamba)
    run(micromamba, ['create', '--quiet', '--yes', '--prefix', prefix, '-c', 'conda-forge', 'glab>=1.73']);
  const program = existsSync(join(prefix, 'bin', 'glab')) ? join(prefix, 'bin', 'glab') : findOnPath('glab');
  if (program) linkTool('glab-newer', program);
  else console.error('One test needs glab 1.73 or newer. Put it, or micromamba, on PATH.');
}

export function ensureForgeClis() {
  ensureNewerGlab();
  const names = ['gh', 'glab'];
  if (names.every(isLinked)) return;
  const root = debianMirror() && toolFolder('forges', 'root');
  if (root) unpackPackages({ suite: SUITE, packages: names, root });
  for (const name of names) {
    const program = root ? join(root, 'usr', 'bin', name) : findOnPath(name);
    if (!program) fail(`The tests need ${name}. Install it with your package manager, as in \`brew install ${name}\`.`);
    linkTool(name, program);
  }
}

export function ensureLuacheck() {
  const launcher = toolFolder('luacheck', 'luacheck');
  const found = ['luacheck', launcher].find((program) => spawnSync(program, ['--version']).status === 0);
  if (found) return found;
  if (!debianMirror()) fail('Linting needs luacheck: `brew install luacheck` or `luarocks install luacheck`.');

  const root = toolFolder('luacheck', 'root');
  unpackPackages({ suite: SUITE, packages: ['lua-check', 'lua5.1', 'patchelf'], root, withDependencies: true });
  const lua = join(root, 'usr', 'bin', 'lua5.1');
  bindLibraries(root, lua);
  const modules = join(root, 'usr', 'share', 'lua', '5.1');
  const paths = {
    LUA_PATH: `${modules}/?.lua;${modules}/?/init.lua`,
    LUA_CPATH: `${libraryFolder(root)}/lua/5.1/?.so`,
  };
  writeLauncher(launcher, paths, [lua, join(root, 'usr', 'bin', 'luacheck')]);
  return launcher;
}
