import { UserError } from '../domain/errors.ts';
import { oneLine } from '../domain/text.ts';
import { CLIS } from './clis.ts';
import { NoAccess, type ForgeRepository } from './contract.ts';

export interface Reply {
  ok: boolean;
  /** Absent when no server answered. */
  status?: number;
  headers: string;
  json: unknown;
  stderr: string;
}

const NETWORK_FAULT = /dial |connect|no such host|timeout|timed out|EOF|network|tls:|x509/i;

/** What failed, the remedy, and the forge's or the CLI's own words. */
export function failureOf({ kind, host, path }: ForgeRepository, reply: Reply): UserError {
  const { status, headers } = reply;
  const cli = CLIS[kind].name;
  const words = oneLine((messagesIn(reply.json).join('; ') || reply.stderr).replaceAll('\n', ' '), 400);
  const say = (text: string, Failure = UserError): UserError =>
    new Failure(words ? `${text} (${cli}: ${words})` : text);

  if (status === 429 || (status !== undefined && /rate limit/i.test(words))) {
    return say(`${host} has rate-limited you. Try again ${whenLimitEnds(headers)}.`);
  }
  if (status === 401 || (!status && /auth login|oauth2: /i.test(words))) {
    return say(`${cli} is not logged in to ${host}. Run \`${cli} auth login --hostname ${host}\`.`);
  }
  if (status === 403 || status === 404 || /Could not resolve to/.test(words)) {
    return say(
      `${host} denies access to ${path}, or has no such thing. Check the account with \`${cli} auth status\`.`,
      NoAccess,
    );
  }
  if (status && status >= 500) return say(`${host} is failing with HTTP ${status}. Try again later.`);
  if (status === 200) return say(`${host} could not answer. Try again later.`);
  if (status) return say(`${host} refused with HTTP ${status}. Check that the base branch exists there.`);
  if (NETWORK_FAULT.test(words)) return say(`${host} cannot be reached. Check the network, then try again.`);
  return say(`${cli} failed. Check it with \`${cli} auth status\`.`);
}

/** Both forges nest their reasons in several shapes, under `message`, `error` and `errors`. */
function messagesIn(value: unknown): string[] {
  if (typeof value === 'string') return [value];
  if (Array.isArray(value)) return value.flatMap(messagesIn);
  if (!value || typeof value !== 'object') return [];
  const { message, error, error_description, errors, field, code } = value as Record<string, unknown>;
  const reasons = [message, error, error_description, errors].flatMap(messagesIn);
  return reasons.length === 0 && field ? [`${field} is ${code}`] : reasons;
}

function whenLimitEnds(headers: string): string {
  const wait = /^retry-after: *(\d+)/im.exec(headers)?.[1];
  const reset = /^(?:x-)?ratelimit-reset: *(\d+)/im.exec(headers)?.[1];
  const time = wait ? Date.now() + Number(wait) * 1000 : Number(reset) * 1000;
  return time ? `after ${new Date(time + 60_000).toTimeString().slice(0, 5)}` : 'in a few minutes';
}
