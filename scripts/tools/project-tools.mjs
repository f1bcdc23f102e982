// What real projects bring with them: hook runners, package managers and git's filters.
import { cpSync, existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fail, findOnPath, linkTool, mustRun, run, toolFolder } from './common.mjs';
import { debianMirror, unpackPackages } from './debian.mjs';

/** The last versions that run on Node 20. */
const FROM_NPM = {
  '@commitlint/cli': '19.8.1',
  '@commitlint/config-conventional': '19.8.1',
  husky: '9.1.7',
  'lint-staged': '16.1.6',
  pnpm: '10.34.10',
};
const PYTHON_PACKAGES = ['pre-commit', 'python3-cfgv', 'python3-identify', 'python3-yaml', 'python3-wheel'];
const GIT_FILTERS = ['git-crypt', 'git-lfs'];

export function ensureProjectTools() {
  ensureNodeTools();
  ensureDebianTools();
  ensureVenv();
}

function ensureNodeTools() {
  const folder = toolFolder('node');
  const installed = ([name, version]) => {
    const manifest = join(folder, 'node_modules', name, 'package.json');
    return existsSync(manifest) && JSON.parse(readFileSync(manifest, 'utf8')).version === version;
  };
  const commands = ['commitlint', 'husky', 'lint-staged', 'pnpm'];
  if (Object.entries(FROM_NPM).every(installed) && commands.every((name) => existsSync(toolFolder('bin', name))))
    return;
  console.log(`Installing ${commands.join(', ')}`);
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, 'package.json'), JSON.stringify({ private: true, dependencies: FROM_NPM }));
  mustRun('npm', ['install', '--prefix', folder, '--ignore-scripts', '--no-audit', '--no-fund'], { cwd: folder });
  for (const name of commands) linkTool(name, join(folder, 'node_modules', '.bin', name));
}

/** .tools/python is a plain folder of packages, which a test's virtual environment can borrow without the network. */
function ensureDebianTools() {
  const python = toolFolder('python');
  if (existsSync(python) && GIT_FILTERS.every((name) => existsSync(toolFolder('bin', name)))) return;
  const root = debianMirror() && toolFolder('projects', 'root');
  // The oldest suite, since these use the machine's own libraries.
  if (root) unpackPackages({ suite: 'bookworm', packages: [...GIT_FILTERS, ...PYTHON_PACKAGES], root });
  for (const name of GIT_FILTERS) {
    const program = root ? join(root, 'usr', 'bin', name) : findOnPath(name);
    if (!program) fail(`The tests need ${name}. Install it with your package manager, as in \`brew install ${name}\`.`);
    linkTool(name, program);
  }
  if (root) cpSync(join(root, 'usr', 'lib', 'python3', 'dist-packages'), python, { recursive: true });
  else mustRun('/usr/bin/python3', ['-m', 'pip', 'install', '--quiet', '--target', python, 'pre-commit', 'wheel']);
}

function ensureVenv() {
  const works = () => run('/usr/bin/python3', ['-c', 'import ensurepip, venv'], { stdio: 'ignore' }) === 0;
  if (!works() && process.getuid() === 0 && findOnPath('apt-get')) {
    mustRun('apt-get', ['-qq', 'update']);
    mustRun('apt-get', ['-qq', '-y', 'install', '--no-install-recommends', 'python3-venv']);
  }
  if (!works()) fail('The tests need /usr/bin/python3 with venv:\n  sudo apt-get install python3-venv');
}
