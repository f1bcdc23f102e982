// The plugin's Node entry. Run as `index.js host` it becomes the host; required by Neovim's own Node provider,
// it registers AgenttyRequest(). The syntax is kept old, so that an old Node gets as far as the message below.
const { existsSync, readFileSync } = require('fs');
const { join } = require('path');

const plugin = join(__dirname, '..', '..', '..');
const dist = join(plugin, 'dist');
const REBUILD = `Run :Agentty build, or \`node scripts/build.mjs\` in ${plugin}.`;
const UNBUILT = `agentty.nvim is not built. ${REBUILD}`;

function isBuilt() {
  return ['build.json', 'host.cjs'].every((name) => existsSync(join(dist, name)));
}

function obstacle() {
  const [major, minor] = process.versions.node.split('.').map(Number);
  const thisNode = `${process.execPath} is Node ${process.version}`;
  if (major < 20 || (major === 20 && minor < 19)) {
    return { error: `agentty.nvim needs Node 20.19 or newer, and ${thisNode}. Name another in the \`node\` option.` };
  }
  if (!isBuilt()) return { error: UNBUILT, build: true };
  const { modules, node } = JSON.parse(readFileSync(join(dist, 'build.json'), 'utf8'));
  if (modules === process.versions.modules) return undefined;
  const error = `agentty.nvim was built with another Node (${node}), and ${thisNode}. Set the \`node\` option to it. Or: ${REBUILD}`;
  return { error, build: true };
}

// Streamed events are short-lived garbage, for which V8 would grow its young heap by some 25 MB, and its old
// one to four times what is in use.
function keepHeapSmall() {
  require('v8').setFlagsFromString('--semi-space-growth-factor=1');
  require('v8').setFlagsFromString('--heap-growing-percent=50');
}

function runHost() {
  const problem = obstacle();
  if (!problem) return require('./run-cached.js')(join(dist, 'host.cjs'), keepHeapSmall);
  console.log(`\n${JSON.stringify(problem)}`);
  process.exitCode = 1;
}

function request(nvim, args) {
  if (!isBuilt()) throw new Error(UNBUILT);
  return require(join(dist, 'provider.cjs')).requestForEditor(nvim, args);
}

if (require.main === module) {
  runHost();
} else {
  module.exports = (remote) => {
    remote.registerFunction('AgenttyRequest', (args) => request(remote.nvim, args), { sync: true });
  };
}
