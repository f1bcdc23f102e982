import { randomUUID } from 'node:crypto';
import type { Program } from '../channel.ts';
import { AgentFailure } from '../failure.ts';
import { startLineProcess, type LineProcess } from '../line-process.ts';
import type { Part } from '../parts.ts';
import { claudeMessage, type AnyMessage, type Message } from './messages.ts';

export interface ClaudeProcess extends LineProcess {
  /** Rejects if Claude refuses, or ends first. */
  request(subtype: string, fields?: object): Promise<unknown>;
  /** Returns the id by which Claude tells of the message's progress. */
  say(parts: Part[]): string;
}

export function startClaude(
  program: Program,
  args: string[],
  onMessage?: (message: AnyMessage) => void,
): ClaudeProcess {
  const waiting = new Map<string, (response: Message<'control_response'>['response']) => void>();
  const cli = startLineProcess(program, args, (line) => {
    const message = claudeMessage.safeParse(line).data;
    if (message?.type === 'control_response') waiting.get(message.response.request_id)?.(message.response);
    else if (message) onMessage?.(message);
  });
  return {
    ...cli,
    request(subtype, fields) {
      const request_id = randomUUID();
      cli.write({ type: 'control_request', request_id, request: { subtype, ...fields } });
      return new Promise((resolve, reject) => {
        waiting.set(request_id, ({ subtype: outcome, response, error }) => {
          waiting.delete(request_id);
          if (outcome === 'success') resolve(response);
          else reject(new AgentFailure(subtype === 'set_model' ? 'model' : 'other', error));
        });
        void cli.ended.then(reject);
      });
    },
    say(parts) {
      const uuid = randomUUID();
      cli.write({ type: 'user', uuid, message: { role: 'user', content: parts.map(toBlock) } });
      return uuid;
    },
  };
}

function toBlock(part: Part): object {
  if (part.type === 'text') return part;
  return { type: 'image', source: { type: 'base64', media_type: part.mimeType, data: part.base64 } };
}
