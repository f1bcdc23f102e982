import type { Environment } from '../domain/caller.ts';
import { codeOf, messageOf } from '../domain/errors.ts';
import { pluginFolder, readBuildInfo } from '../client/build-info.ts';
import { connect, HostUnavailable, type HostClient } from '../client/connect.ts';
import { dataRoot } from '../client/data-folder.ts';
import { parseArguments, USAGE } from './arguments.ts';
import { COMMANDS } from './commands.ts';
import { EXIT, UsageError, type Outcome } from './exit.ts';
import { formatJson, neutralise } from './format.ts';
import { readConfig } from './input.ts';

const GLOBAL_OPTIONS = ['json', 'config'];

async function execute(args: string[]): Promise<Outcome> {
  const { values: options, positionals } = parseArguments(args);
  const [name, ...words] = positionals;
  if (options.help) return { json: USAGE, text: USAGE };
  if (options.version) {
    const version = readBuildInfo(pluginFolder())?.version ?? 'unknown';
    return { json: { version }, text: version };
  }
  if (name === undefined) throw new UsageError('Give a command.');
  const command = Object.hasOwn(COMMANDS, name) ? COMMANDS[name] : undefined;
  if (!command) throw new UsageError(`There is no command "${name}".`);
  const stray = Object.keys(options).find((option) => ![...GLOBAL_OPTIONS, ...command.options].includes(option));
  if (stray) throw new UsageError(`${name} does not take --${stray}.`);

  const config = options.config === undefined ? undefined : await readConfig(options.config);
  const env = process.env as Environment;
  let host: HostClient | undefined;
  try {
    return await command.run({
      words,
      options,
      connect: async (how) => (host = await connect({ root: dataRoot(env), env: { ...env }, config, ...how })),
    });
  } finally {
    host?.close();
  }
}

function failure(error: unknown): Outcome {
  const message = messageOf(error);
  const problem =
    error instanceof UsageError
      ? { code: EXIT.usage, message: `${message}\nSee \`agentty-nvim --help\`.` }
      : { code: error instanceof HostUnavailable ? EXIT.noHost : EXIT.failed, message };
  return { json: { error: message }, text: '', problem };
}

function print({ json, text, exact, problem }: Outcome, asJson: boolean): void {
  const shown = asJson ? formatJson(json) : exact && !process.stdout.isTTY ? text : neutralise(text);
  if (shown) process.stdout.write(shown.endsWith('\n') ? shown : `${shown}\n`);
  if (problem) process.stderr.write(`agentty-nvim: ${neutralise(problem.message)}\n`);
  process.exitCode = problem?.code ?? EXIT.ok;
}

process.stdout.on('error', (error) => {
  // A reader such as `head` may stop early.
  if (codeOf(error) !== 'EPIPE') print(failure(error), false);
});

const args = process.argv.slice(2);
const ownArgs = args.includes('--') ? args.slice(0, args.indexOf('--')) : args;
void execute(args)
  .catch(failure)
  .then((outcome) => print(outcome, ownArgs.includes('--json')));
