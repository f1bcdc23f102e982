import type { SetupNote } from '../../agents/contract.ts';
import type { Caller } from '../../domain/caller.ts';
import { messageOf } from '../../domain/errors.ts';
import type { App } from '../engine/app.ts';
import type { OpenedProject } from '../projects/projects.ts';
import { inCheckout } from './placement.ts';

export function untrustedNotice(files: string[]): string {
  return `${files.join(', ')} can name commands, so it is not applied. If you trust this repository, set trust_repository in :Agentty settings.`;
}

/** What of the user's set-up each installed agent has in this project. */
export function describeAgentSetup(
  app: App,
  caller: Caller,
  opened: OpenedProject,
): Promise<{ backend: string; notes: SetupNote[] }[]> {
  const installed = app.agents.backends(caller).filter((backend) => backend.installed);
  return Promise.all(
    installed.map(async ({ name, defaults }) => {
      const placement = await inCheckout(app, caller, opened, `${name}/${defaults.smart}`);
      const notes = await app.agents
        .setup(placement)
        .catch((error: unknown): SetupNote[] => [
          { level: 'warn', text: `Its set-up could not be read: ${messageOf(error)}` },
        ]);
      const untrusted = placement.trusted
        ? []
        : app.agents.untrustedSettings(name, placement.cwd).filter((path) => !placement.untracked?.includes(path));
      if (untrusted.length > 0) notes.push({ level: 'info', text: untrustedNotice(untrusted) });
      return { backend: name, notes };
    }),
  );
}
