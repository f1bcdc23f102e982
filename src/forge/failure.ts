import { UserError } from '../domain/errors.ts';
import { oneLine } from '../domain/text.ts';
import { CLIS } from './clis.ts';
import { NoAccess, RateLimited, type ForgeRepository } from './contract.ts';
import type { Reply } from './reply.ts';

const NETWORK_FAULT = /dial |connect|no such host|timeout|timed out|EOF|network|tls:|x509/i;

/** What failed, the remedy, and the forge's or the CLI's own words. */
export function failureOf({ kind, host, path }: ForgeRepository, reply: Reply): UserError {
  const { status, headers } = reply;
  const cli = CLIS[kind].name;
  const words = oneLine((messagesIn(reply.json).join('; ') || reply.stderr).replaceAll('\n', ' '), 400);
  const say = (text: string, Failure = UserError): UserError =>
    new Failure(words ? `${text} (${cli}: ${words})` : text);

  if (status === 429 || (status !== undefined && /rate limit/i.test(words))) {
    const until = whenLimitEnds(headers);
    const when = until ? `after ${new Date(until + 60_000).toTimeString().slice(0, 5)}` : 'in a few minutes';
    return Object.assign(say(`${host} has rate-limited you. Try again ${when}.`, RateLimited), { until });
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
  if (status === 200) return say(`${host} refused, or could not answer.`);
  if (status) {
    // Older versions of glab fail to read a list of faulty fields, and print only that.
    const hint = /\bbase\b|target.branch|cannot unmarshal/i.test(words)
      ? ' Check that the base branch exists there.'
      : '';
    return say(`${host} refused with HTTP ${status}.${hint}`);
  }
  if (NETWORK_FAULT.test(words)) return say(`${host} cannot be reached. Check the network, then try again.`);
  return say(`${cli} failed. Check it with \`${cli} auth status\`.`);
}

/** Both forges nest their reasons in several shapes, under `message`, `error` and `errors`. */
function messagesIn(value: unknown): string[] {
  if (typeof value === 'string') return [value];
  if (Array.isArray(value)) return value.flatMap(messagesIn);
  if (!value || typeof value !== 'object') return [];
  const { message, error, error_description, errors, field, code } = value as Record<string, unknown>;
  const reasons = [byField(message), error, error_description, errors].flatMap(messagesIn);
  return reasons.length === 0 && typeof field === 'string' && typeof code === 'string'
    ? [`${field} is ${code}`]
    : reasons;
}

/** GitLab lists a record's faults as `{ field: [reasons] }`. */
function byField(message: unknown): unknown {
  if (!message || typeof message !== 'object' || Array.isArray(message)) return message;
  return Object.entries(message).map(([field, reasons]) => `${field} ${messagesIn(reasons).join(', ')}`);
}

function whenLimitEnds(headers: string): number | undefined {
  const wait = /^retry-after: *(\d{1,6})\b/im.exec(headers)?.[1];
  const reset = /^(?:x-)?ratelimit-reset: *(\d{1,11})\b/im.exec(headers)?.[1];
  return (wait ? Date.now() + Number(wait) * 1000 : Number(reset) * 1000) || undefined;
}
