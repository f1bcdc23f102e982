import { ContextLost, type AgentChannel, type Exchange, type Launch } from '../channel.ts';
import { startLineProcess, type LineProcess } from '../line-process.ts';
import type { Part } from '../parts.ts';
import { sandboxWanted } from '../sandbox.ts';
import { claudeArguments, claudeEnvironment } from './arguments.ts';
import { claudeMessage, describeApproval, describeTool, failureOf, usageOf, type Message } from './messages.ts';
import { removePlaceholders } from './placeholders.ts';
import { sandboxObstacle } from './sandbox-probe.ts';

const OUTPUT_TOOL = 'StructuredOutput';
const SANDBOX_FAILED = 'Sandbox is enabled but failed to initialize: ';

/** One `claude -p` process, for one turn. */
export class ClaudeChannel implements AgentChannel {
  readonly #launch: Launch;
  #cli: LineProcess | undefined;
  /** It saves the conversation after its result. */
  #exiting: Promise<void> | undefined;
  #sandboxed = false;
  #obstacle: string | undefined;
  #started = false;
  #errorCode = '';
  #offeredOutput = '';

  constructor(launch: Launch) {
    this.#launch = launch;
  }

  reusable(): boolean {
    return false;
  }

  async send(exchange: Exchange): Promise<string> {
    await this.#chooseSandbox();
    exchange.signal.throwIfAborted();
    const result = await this.#run(exchange);
    exchange.spent(usageOf(result, exchange.resume !== undefined));
    this.#exiting = this.#cli?.finish();
    // The parser says what was wrong with the last attempt.
    if (result.subtype === 'error_max_structured_output_retries') return this.#offeredOutput;
    if (result.is_error || result.subtype !== 'success') {
      const failure = failureOf(result, this.#errorCode);
      throw exchange.resume && !this.#started ? new ContextLost(failure.message) : failure;
    }
    return result.structured_output ? JSON.stringify(result.structured_output) : result.result;
  }

  async close(): Promise<void> {
    await this.#exiting;
    await this.#cli?.end();
    if (this.#sandboxed) removePlaceholders(this.#launch.cwd);
  }

  async #chooseSandbox(): Promise<void> {
    if (this.#launch.permissions !== 'auto' || !sandboxWanted(this.#launch)) return;
    this.#obstacle = await sandboxObstacle(this.#launch);
    this.#sandboxed = !this.#obstacle;
    if (this.#sandboxed) removePlaceholders(this.#launch.cwd);
  }

  #run(exchange: Exchange): Promise<Message<'result'>> {
    return new Promise((resolve, reject) => {
      const program = { ...this.#launch, env: claudeEnvironment(this.#launch) };
      const cli = startLineProcess(program, claudeArguments(this.#launch, exchange, this.#sandboxed), (line) => {
        const message = claudeMessage.safeParse(line).data;
        if (message?.type === 'result') resolve(message);
        else if (message?.type === 'system') this.#onSystem(message, exchange);
        else if (message?.type === 'assistant') this.#onAssistant(message, exchange);
        else if (message?.type === 'user') watchSandbox(message, exchange);
        else if (message) void this.#onRequest(message, exchange);
      });
      this.#cli = cli;
      cli.write({ type: 'user', message: { role: 'user', content: exchange.parts.map(toBlock) } });
      exchange.signal.addEventListener('abort', () => {
        cli.write({ type: 'control_request', request_id: 'stop', request: { subtype: 'interrupt' } });
      });
      void cli.ended.then((failure) => {
        const refused = exchange.resume && !this.#started && /--resume|conversation|account/i.test(failure.message);
        reject(refused ? new ContextLost(failure.message) : failure);
      });
    });
  }

  #onSystem(message: Message<'system'>, exchange: Exchange): void {
    const { subtype, attempt, max_retries: most, error, original_model: wanted, fallback_model: used } = message;
    if (subtype === 'init') {
      this.#started = true;
      exchange.entered(message.session_id);
      const obstacle = this.#sandboxed && message.sandbox_enabled === false ? 'it did not start' : this.#obstacle;
      if (obstacle && !exchange.resume && !this.#launch.oneShot) warnUnconfined(exchange, obstacle);
    } else if (subtype === 'api_retry') {
      exchange.emit({ type: 'progress', text: `Retrying (${attempt}/${most}): ${error.replaceAll('_', ' ')}` });
    } else if (subtype === 'model_fallback') {
      exchange.emit({ type: 'notice', text: `Claude could not use ${wanted} and went on with ${used}.` });
    } else if (message.status === 'compacting') {
      exchange.emit({ type: 'progress', text: 'Compacting the conversation' });
    }
  }

  #onAssistant({ message, error }: Message<'assistant'>, { emit }: Exchange): void {
    this.#errorCode = error;
    if (error) return;
    for (const { type, name, input, thinking, text } of message.content) {
      if (type !== 'tool_use') emit({ type: 'progress', text: thinking || text });
      else if (name === OUTPUT_TOOL) this.#offeredOutput = JSON.stringify(input);
      else emit({ type: 'tool', text: describeTool(name, input) });
    }
  }

  async #onRequest({ request_id, request }: Message<'control_request'>, exchange: Exchange): Promise<void> {
    const respond = (response: object): void =>
      this.#cli?.write({ type: 'control_response', response: { request_id, ...response } });
    if (request.subtype !== 'can_use_tool') return respond({ subtype: 'error', error: 'Not supported' });
    const { tool_name: name, input } = request;
    const asking = this.#launch.permissions === 'ask';
    const allowed = asking ? await exchange.approve(describeApproval(name, input)) : allowedUnattended(name);
    const message = asking ? 'The user declined this.' : 'This needs an approval, and nobody is there to give it.';
    const response = allowed ? { behavior: 'allow', updatedInput: input } : { behavior: 'deny', message };
    respond({ subtype: 'success', response });
  }
}

function warnUnconfined({ emit }: Exchange, why: string): void {
  emit({ type: 'notice', text: `Claude's commands are not confined to the worktree. Its sandbox is off: ${why}` });
}

/** Only the first command's result tells of a sandbox that failed late. The next ones run without it. */
function watchSandbox({ message }: Message<'user'>, exchange: Exchange): void {
  for (const { content } of message.content) {
    if (content.startsWith(SANDBOX_FAILED)) warnUnconfined(exchange, content.slice(SANDBOX_FAILED.length));
  }
}

/** Whatever else Claude asks about lies outside the worktree, or falls under the user's own `ask` rules. */
function allowedUnattended(tool: string): boolean {
  return ['Read', 'Glob', 'Grep', 'SandboxNetworkAccess'].includes(tool) || tool.startsWith('mcp__');
}

function toBlock(part: Part): object {
  if (part.type === 'text') return part;
  return { type: 'image', source: { type: 'base64', media_type: part.mimeType, data: part.base64 } };
}
