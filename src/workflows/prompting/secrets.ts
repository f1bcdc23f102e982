// A client's environment is never stored, and a command such as `env` would put it into the transcript.
import type { Caller } from '../../domain/caller.ts';
import type { ToolOutput } from '../../domain/transcript.ts';

const SECRET_NAME = /(?:^|_)(?:(?:API)?KEY|TOKEN|SECRET|PASS(?:WORD|WD)?|CREDENTIALS?)(?:_|$)/i;
/** A shorter value may be an ordinary word, such as `postgres`. */
const SHORTEST = 12;

export type Mask = <Output extends ToolOutput>(tool: Output) => Output;

/** Puts a variable's name in place of its value, if that name says that it is a secret. */
export function secretMask({ env, config }: Caller): Mask {
  const secrets = [env, ...Object.values(config.agents).map((agent) => agent.env)]
    .flatMap((variables) => Object.entries(variables))
    .filter(([name, value]) => SECRET_NAME.test(name) && value.length >= SHORTEST && !value.startsWith('/'));
  const mask = (text: string | undefined): string | undefined =>
    text && secrets.reduce((masked, [name, value]) => masked.replaceAll(value, () => `[$${name}]`), text);
  return (tool) => ({ ...tool, output: mask(tool.output), diff: mask(tool.diff) });
}
