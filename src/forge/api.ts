import * as z from 'zod';
import { UserError } from '../domain/errors.ts';
import { oneLine } from '../domain/text.ts';
import { findExecutable } from '../process/executable.ts';
import { CLIS, unattended } from './clis.ts';
import type { ForgeCall, ForgeRepository } from './contract.ts';
import { failureOf } from './failure.ts';
import { parseReply, type Reply } from './reply.ts';
import { run } from './run.ts';

const MOST_PAGES = 100;

/** A forge's HTTP API, reached through its CLI so that the user's login, proxy and certificates apply. */
export class Api {
  constructor(
    private readonly repository: ForgeRepository,
    private readonly call: ForgeCall,
  ) {}

  async send<T>(method: string, endpoint: string, schema: z.ZodType<T>, body?: object): Promise<T> {
    return this.read(await this.exchange(method, endpoint, body), schema);
  }

  async text(endpoint: string): Promise<string> {
    const reply = await this.exchange('GET', endpoint);
    if (!reply.ok) throw failureOf(this.repository, reply);
    return reply.text;
  }

  /** Every page of a list. */
  list<T>(endpoint: string, query: Record<string, string>, item: z.ZodType<T>): Promise<T[]> {
    return allPages(async (page = '1') => {
      const reply = await this.exchange(
        'GET',
        `${endpoint}?${new URLSearchParams({ ...query, per_page: '100', page })}`,
      );
      const more = /^link:.*rel="next"|^x-next-page: *\d/im.test(reply.headers);
      return { items: this.read(reply, z.array(item)), next: more ? String(Number(page) + 1) : undefined };
    });
  }

  /** Errors in fields that `data` can do without, such as checks that the token may not read, are passed over. */
  async graphql<T>(query: string, variables: object, data: z.ZodType<T>): Promise<T> {
    const reply = await this.exchange('POST', 'graphql', { query, variables });
    const schema = z.object({ data });
    return (schema.safeParse(reply.json).data ?? this.read(reply, schema)).data as T;
  }

  private read<T>(reply: Reply, schema: z.ZodType<T>): T {
    if (!reply.ok || hasErrors(reply.json)) throw failureOf(this.repository, reply);
    const { data, error } = schema.safeParse(reply.json);
    if (!error) return data;
    const { host, kind } = this.repository;
    const detail = oneLine(z.prettifyError(error).replaceAll('\n', ' '), 200);
    throw new UserError(`${host} did not answer as ${kind} does (${detail}). Check the project's \`forge\` setting.`);
  }

  private async exchange(method: string, endpoint: string, body?: object): Promise<Reply> {
    const { kind, host } = this.repository;
    const cli = CLIS[kind];
    const program = findExecutable(cli.name, this.call.env);
    if (!program) {
      throw new UserError(
        `\`${cli.name}\` is not on PATH. Install it (${cli.website}), then run \`${cli.name} auth login --hostname ${host}\`.`,
      );
    }
    // Text travels on standard input: as a field, a value that starts with @ would name a file to upload.
    const input = body ? ['--input', '-', '--header', 'Content-Type: application/json'] : [];
    const args = ['api', endpoint, '--include', '--method', method, ...input];
    const env = { ...unattended(this.call.env), [cli.hostVariable]: host };
    return parseReply(await run(program, args, { ...this.call, env }, JSON.stringify(body)));
  }
}

export async function allPages<T>(
  fetchPage: (cursor?: string) => Promise<{ items: T[]; next?: string }>,
  start?: string,
): Promise<T[]> {
  const all: T[] = [];
  let cursor = start;
  for (let page = 0; page < MOST_PAGES; page++) {
    const { items, next } = await fetchPage(cursor);
    all.push(...items);
    if (!next) return all;
    cursor = next;
  }
  throw new UserError(`The forge's list runs past ${MOST_PAGES} pages. Open the request in the browser instead.`);
}

/** GraphQL reports a failure under HTTP 200, and glab then exits with 0. */
function hasErrors(json: unknown): boolean {
  return z.object({ errors: z.array(z.unknown()).min(1) }).safeParse(json).success;
}
