import { build } from './common.mjs';
import { ensureTestNeovims } from './neovim.mjs';
import { ensureAcpAgents, ensureAgentClis, ensureDevDependencies } from './packages.mjs';
import { ensureForgeClis, ensureSystemPrograms } from './programs.mjs';
import { ensureProjectTools } from './project-tools.mjs';

/** Everything that test/support/tools.ts names, and a built checkout. */
export function prepareForTests() {
  ensureSystemPrograms();
  ensureTestNeovims();
  ensureForgeClis();
  ensureDevDependencies();
  ensureAgentClis();
  ensureAcpAgents();
  ensureProjectTools();
  build();
}
