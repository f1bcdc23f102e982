// The real programs that tests drive. `npm test` puts them into .tools/.
import { existsSync } from 'node:fs';
import { join } from 'node:path';

const folder = join(import.meta.dirname, '..', '..', '.tools');

function tool(...parts: string[]): string {
  const path = join(folder, ...parts);
  if (!existsSync(path)) throw new Error(`The test tool ${path} is missing. \`npm test\` installs it.`);
  return path;
}

const plugin = (version: string, name: string) => tool(`nvim-${version}`, 'root', 'usr', 'share', name);
const neovim = (version: string) => ({
  version,
  path: tool(`nvim-${version}`, 'bin', 'nvim'),
  fugitive: plugin(version, 'vim-fugitive'),
});

for (const name of ['claude', 'codex', 'gemini', 'opencode', 'qwen', 'gh', 'glab', 'ssh']) tool('bin', name);
for (const name of ['commitlint', 'git-crypt', 'git-lfs', 'husky', 'lint-staged', 'pnpm']) tool('bin', name);

export const tools = {
  neovims: [
    neovim('0.10'),
    { ...neovim('0.12'), telescope: [plugin('0.12', 'neovim-plenary'), plugin('0.12', 'neovim-telescope')] },
  ],
  bin: tool('bin'),
  nodeModules: tool('node', 'node_modules'),
  pythonPackages: tool('python'),
};
