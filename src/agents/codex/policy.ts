import type { Launch } from '../channel.ts';
import { isWithin, sandboxWanted, writableCaches } from '../sandbox.ts';

/** Overrides for this process alone: the user's config.toml stays as it is. */
export function serverArguments({ repositorySettings, cwd }: Launch): string[] {
  if (repositorySettings === 'none') return ['app-server'];
  const level = repositorySettings === 'load' ? 'trusted' : 'untrusted';
  return ['app-server', '-c', `projects={${JSON.stringify(cwd)}={trust_level="${level}"}}`];
}

export function threadOptions({ cwd }: Launch): object {
  return {
    cwd,
    // A thread that starts writable has Codex mark the user's checkout as trusted, in their config.toml.
    sandbox: 'read-only',
    approvalPolicy: 'never',
    // With a goal, Codex starts turn after turn by itself.
    config: { 'features.goals': false },
  };
}

export function turnPolicy(launch: Launch): object {
  return { approvalPolicy: launch.permissions === 'ask' ? 'untrusted' : 'never', sandboxPolicy: sandboxPolicy(launch) };
}

function sandboxPolicy(launch: Launch): object {
  if (launch.permissions === 'read-only') return { type: 'readOnly' };
  if (!sandboxWanted(launch)) return { type: 'dangerFullAccess' };
  const holdsCheckout = (folder?: string): boolean =>
    Boolean(folder && launch.protectedPaths.some((path) => isWithin(path, folder.replace(/\/$/, ''))));
  return {
    type: 'workspaceWrite',
    networkAccess: true,
    writableRoots: writableCaches(launch),
    excludeSlashTmp: holdsCheckout('/tmp') || holdsCheckout('/private/tmp'),
    excludeTmpdirEnvVar: holdsCheckout(launch.env.TMPDIR),
  };
}
