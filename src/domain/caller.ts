export type Environment = Record<string, string>;

export interface AgentCommand {
  /** The executable. Required for an agent that is not built in, which is then spoken to in ACP. */
  command?: string;
  /** Placed before the arguments that the backend adds. */
  args: string[];
  env: Environment;
}

/** The part of a client's configuration that the host acts on. */
export interface CallerConfig {
  agents: Record<string, AgentCommand>;
  /** Folder of template overrides. */
  templates?: string;
  /** Seconds that a turn may take. */
  turn_timeout: number;
  /** Seconds that an unused agent runtime is kept. */
  agent_idle_timeout: number;
  /** Seconds that a git command may wait for a hook, a passphrase or the network. */
  git_timeout: number;
  version_check: boolean;
}

/** Who asked. Held in memory only: never stored, never logged. */
export interface Caller {
  env: Environment;
  config: CallerConfig;
}
