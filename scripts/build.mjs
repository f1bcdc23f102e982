// Bundles the host and the shell client into dist/, installing what that needs.
import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { delimiter, dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { fingerprint } from '../src/host/fingerprint.js';

const plugin = dirname(dirname(fileURLToPath(import.meta.url)));
const dist = join(plugin, 'dist');
const require = createRequire(import.meta.url);
const readJson = (path) => JSON.parse(readFileSync(path, 'utf8'));
const manifest = readJson(join(plugin, 'package.json'));
const ENTRIES = {
  host: 'src/host/main.ts',
  provider: 'src/client/provider.ts',
  cli: 'src/cli/main.ts',
  delegation: 'src/client/delegation.ts',
};
const SQLITE_BINARY = 'better-sqlite3/build/Release/better_sqlite3.node';
// Prints why it failed, without the stack or the list of folders searched.
const SQLITE_PROBE = `try {
  new (require('better-sqlite3'))(':memory:');
} catch (error) {
  process.stderr.write(error.message.split(' Tried:')[0]);
  process.exitCode = 1;
}`;

function fail(message) {
  console.error(message);
  process.exit(1);
}

function npm(cwd, ...args) {
  // Native modules must be compiled for the Node that runs this script, whichever one PATH names.
  const env = { ...process.env, PATH: dirname(process.execPath) + delimiter + process.env.PATH };
  const { status, error } = spawnSync('npm', args, { cwd, env, stdio: 'inherit' });
  if (status !== 0) fail(`\`npm ${args.join(' ')}\` failed in ${cwd}${error ? `: ${error.message}` : ''}`);
}

/** The node_modules that holds a package: the plugin's own, or that of a project which installed the plugin. */
function modulesFolderOf(name) {
  return require.resolve.paths(name).find((folder) => existsSync(join(folder, name, 'package.json')));
}

function installedVersion(name) {
  const folder = modulesFolderOf(name);
  return folder && readJson(join(folder, name, 'package.json')).version;
}

function ensureDependencies() {
  const lockFile = join(plugin, 'package-lock.json');
  const locked = existsSync(lockFile) ? readJson(lockFile).packages : {};
  const current = Object.keys(manifest.dependencies).every((name) => {
    const version = installedVersion(name);
    return version && version === (locked[`node_modules/${name}`]?.version ?? version);
  });
  if (current) return;
  console.log('Installing dependencies');
  const omitted = installedVersion('vitest') === undefined ? ['--omit=dev'] : [];
  npm(plugin, 'install', '--no-save', '--ignore-scripts', '--no-audit', '--no-fund', ...omitted);
}

function ensureSqlite() {
  const loads = () => spawnSync(process.execPath, ['-e', SQLITE_PROBE], { cwd: plugin, encoding: 'utf8' });
  if (loads().status === 0) return;
  console.log(`Preparing SQLite for Node ${process.version} (about two minutes if it has to be compiled)`);
  const project = dirname(modulesFolderOf('better-sqlite3'));
  npm(project, 'rebuild', 'better-sqlite3');
  const { status, stderr } = loads();
  if (status === 0) return;
  fail(
    `better-sqlite3 does not load under Node ${process.version}: ${stderr}\n` +
      `If npm blocks install scripts, allow that of better-sqlite3 in ${project}, then build again.`,
  );
}

// Modules that would only slow the host's start.
const REPLACEMENTS = {
  // The default logger of `neovim`, which is always given another.
  winston: 'module.exports = {}',
  // It searches a dozen folders for the binary.
  bindings: `module.exports = () => require('${SQLITE_BINARY}')`,
};
const replacing = {
  name: 'replacing',
  setup(build) {
    const filter = new RegExp(`^(${Object.keys(REPLACEMENTS).join('|')})$`);
    build.onResolve({ filter }, ({ path }) => ({ path, namespace: 'replaced' }));
    build.onLoad({ filter, namespace: 'replaced' }, ({ path }) => ({ contents: REPLACEMENTS[path] }));
  },
};

/** A host that starts meanwhile reads the old file or the new one, never half of either. */
function replaceFile(path, contents) {
  writeFileSync(`${path}.${process.pid}`, contents);
  renameSync(`${path}.${process.pid}`, path);
}

async function bundle() {
  console.log('Building');
  const info = {
    id: fingerprint(plugin),
    version: manifest.version,
    built_at: Date.now(),
    node: process.execPath,
    modules: process.versions.modules,
  };
  const { build } = await import('esbuild');
  const { outputFiles } = await build({
    absWorkingDir: plugin,
    entryPoints: ENTRIES,
    outdir: dist,
    outExtension: { '.js': '.cjs' },
    bundle: true,
    platform: 'node',
    target: 'node20',
    minifySyntax: true,
    minifyWhitespace: true,
    lineLimit: 200,
    external: [SQLITE_BINARY],
    banner: { js: `// agentty.nvim ${info.id} ${info.built_at}` },
    loader: { '.md': 'text', '.sql': 'text' },
    define: { 'import.meta.dirname': '__dirname' },
    plugins: [replacing],
    write: false,
  });
  mkdirSync(dist, { recursive: true });
  for (const { path, contents } of outputFiles) replaceFile(path, contents);
  replaceFile(join(dist, 'build.json'), JSON.stringify(info));
}

const [major, minor] = process.versions.node.split('.').map(Number);
if (major < 20 || (major === 20 && minor < 19)) {
  fail(`agentty.nvim needs Node 20.19 or newer, and ${process.execPath} is ${process.version}.`);
}
ensureDependencies();
ensureSqlite();
await bundle();
console.log('Built agentty.nvim');
