import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { fail, findOnPath, toolFolder, writeLauncher } from './common.mjs';
import { bindLibraries, debianMirror, unpackPackages } from './debian.mjs';

const RELEASES = 'https://github.com/neovim/neovim/releases';
const FUGITIVE = { 'vim-fugitive': 'tpope/vim-fugitive' };
const TELESCOPE = { 'neovim-plenary': 'nvim-lua/plenary.nvim', 'neovim-telescope': 'nvim-telescope/telescope.nvim' };
/** The Debian suite that has each version, and plugins by Debian's name and GitHub's. */
const OLDEST = { minor: 10, suite: 'trixie', plugins: FUGITIVE };
const NEWEST = { minor: 12, suite: 'forky', plugins: { ...FUGITIVE, ...TELESCOPE } };

function isAtLeast(program, minor) {
  const found = /^NVIM v(\d+)\.(\d+)/.exec(spawnSync(program, ['--version'], { encoding: 'utf8' }).stdout ?? '');
  return found !== null && (Number(found[1]) > 0 || Number(found[2]) >= minor);
}

/** The user's own Neovim if it is new enough, else a private one. */
export function ensureAnyNeovim() {
  const own = findOnPath('nvim');
  if (own && isAtLeast(own, OLDEST.minor)) return own;
  return ensureNeovim(OLDEST, () => `Install Neovim 0.10 or newer (\`brew install neovim\`, or from ${RELEASES}).`);
}

export function ensureTestNeovims() {
  for (const wanted of [OLDEST, NEWEST]) {
    ensureNeovim(wanted, (folder) =>
      [
        `The tests need Neovim 0.${wanted.minor}. Unpack its archive from ${RELEASES}`,
        `so that ${folder}/bin/nvim exists, then run:`,
        ...Object.entries(wanted.plugins).map(
          ([name, repository]) => `  git clone https://github.com/${repository} ${folder}/root/usr/share/${name}`,
        ),
      ].join('\n'),
    );
  }
}

function ensureNeovim({ minor, suite, plugins }, instructions) {
  const folder = toolFolder(`nvim-0.${minor}`);
  const launcher = join(folder, 'bin', 'nvim');
  const root = join(folder, 'root');
  const share = join(root, 'usr', 'share');
  const names = Object.keys(plugins);
  const ready = () => isAtLeast(launcher, minor) && names.every((name) => existsSync(join(share, name)));
  if (ready()) return launcher;
  if (!debianMirror()) fail(instructions(folder));

  unpackPackages({ suite, packages: ['neovim', 'patchelf', ...names], root, withDependencies: true });
  const program = join(root, 'usr', 'bin', 'nvim');
  bindLibraries(root, program);
  writeLauncher(launcher, { VIMRUNTIME: join(share, 'nvim', 'runtime') }, [program]);
  if (!ready()) fail(`The Neovim of Debian ${suite} does not run here. ${instructions(folder)}`);
  return launcher;
}
