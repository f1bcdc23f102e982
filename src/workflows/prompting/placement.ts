import type { Placement } from '../../agents/contract.ts';
import type { Caller } from '../../domain/caller.ts';
import type { ProjectRecord } from '../../domain/records.ts';
import { serverChoice } from '../../domain/settings.ts';
import type { App } from '../engine/app.ts';
import type { Scope } from '../engine/scope.ts';
import { backendName } from '../projects/models.ts';
import type { OpenedProject } from '../projects/projects.ts';

/** A folder that holds the worktree, such as a home folder under git, cannot be put off limits. */
export function protectedPaths(project: ProjectRecord, worktree: string, checkout = project.path): string[] {
  return [...new Set([project.path, checkout, project.git_dir])].filter((folder) => !worktree.startsWith(`${folder}/`));
}

export function inWorktree(scope: Scope, model: string): Placement {
  const { caller, session, settings, place, checkout } = scope;
  return {
    ...{ caller, model, checkout },
    env: scope.envIn(place.path),
    cwd: place.path,
    folder: session.folder,
    protectedPaths: protectedPaths(scope.project, place.path, checkout),
    permissions: session.permissions ?? settings.permissions,
    trusted: settings.trust_repository && !session.foreign_code,
    mcpServers: serverChoice(settings.mcp_servers),
  };
}

/** Only for asking a CLI about its set-up. No prompt is ever sent from here. */
export async function inCheckout(app: App, caller: Caller, opened: OpenedProject, model: string): Promise<Placement> {
  const { permissions, trust_repository: trusted, mcp_servers } = app.store.projects.settings(opened.project.id);
  const checkout = opened.top ?? opened.project.path;
  const files = app.agents.settingsFiles(backendName(model), checkout);
  const others = ['ls-files', '-z', '--others', '--', ...files];
  // A bare repository has no such list.
  const untracked =
    files.length > 0
      ? await opened.checkout
          .at(checkout)
          .list(others)
          .catch(() => [])
      : [];
  const mcpServers = serverChoice(mcp_servers);
  return { caller, model, cwd: checkout, checkout, untracked, protectedPaths: [], permissions, trusted, mcpServers };
}
