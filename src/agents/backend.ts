// How a backend describes itself. All that differs between backends is a field here, or inside its driver.
import type { Driver } from './channel.ts';
import type { BackendInfo, ModelInfo } from './contract.ts';

export interface Backend extends Pick<BackendInfo, 'name' | 'defaults' | 'fallbackModels' | 'reports'> {
  label: string;
  /** Its executable, when that is not its name, and the arguments that go first. The configuration overrides both. */
  command?: string;
  args?: string[];
  /** Left out of lists unless it is installed or configured. */
  unlisted?: boolean;
  install?: string;
  /** Completes "To log in, …". */
  login: string;
  /** Retired model ids, and what stands in for each. */
  successors?: Record<string, string>;
  /** Files and folders of a repository through which it could have the CLI run commands. */
  settingsPaths: string[];
  /** The CLI's instruction files. Of each group it loads the first that exists. */
  instructionFiles: string[][];
  /** More such files, which count only for what they hold. */
  moreSettings?(worktree: string): string[];
  /** When the CLI reads `Launch.instructions`: at each `launch`, or once for a `context`. Unset: it has no such channel. */
  systemChannel?: 'launch' | 'context';
  /** A prompt that failed or was stopped may vanish from the CLI's context. */
  forgetsUnanswered: boolean;
  /** Removes what the CLI leaves in a worktree when it is killed. */
  tidy?(worktree: string): void;
  /** Imports the driver from the backend's own folder. Building its schemas would slow the host's start. */
  load(): Promise<Driver>;
}

export interface Registry {
  /** In order of preference. */
  known: Backend[];
  /** Describes an agent that only the user's configuration names. */
  custom(name: string): Backend;
}

export const modelsNamed = (...ids: string[]): ModelInfo[] => ids.map((id) => ({ id, name: id }));
