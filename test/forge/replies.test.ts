// Whatever a forge or its CLI prints ends in a value or in a message for the user.
import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { UserError } from '../../src/domain/errors.ts';
import { forgeFor } from '../../src/forge/index.ts';
import { parseReference } from '../../src/forge/reference.ts';
import { parseReply } from '../../src/forge/reply.ts';

const printed = vi.hoisted(() => ({ stdout: '', stderr: '', ok: true }));
vi.mock('../../src/forge/run.ts', () => ({ run: () => Promise.resolve(printed) }));
vi.mock('../../src/process/executable.ts', () => ({ findExecutable: (name) => name }));

const SEEDED = { seed: 17, numRuns: 300 };
const KEYS = 'data repository pullRequest project byId nodes item errors message error field code number iid id'.split(
  ' ',
);
const body = fc.anything({ key: fc.constantFrom(...KEYS), maxDepth: 4 }).map((value) => JSON.stringify(value) ?? '');
const status = fc.constantFrom(200, 200, 200, 201, 400, 401, 403, 404, 422, 429, 502);
const header = fc.tuple(fc.constantFrom('Retry-After', 'X-Ratelimit-Reset', 'Etag'), fc.oneof(fc.string(), fc.nat()));

test.each(['github', 'gitlab'])('every call to %s survives any reply', async (kind) => {
  const [forge, call] = [forgeFor(kind), { env: {} }];
  const repository = { kind, host: 'forge.test', path: 'team/shop' };
  const link = { repository, number: 1 };
  const calls = [
    () => forge.lineage(repository, call),
    () => forge.template(repository, call),
    () =>
      forge.findOrCreate(
        { source: repository, target: repository, branch: 'b', base: 'm', title: 't', body: '' },
        call,
      ),
    () => forge.read(link, call),
    () => forge.survey(repository, { numbers: [1], branches: ['b'] }, call),
    () => forge.merge(link, { commit: 'c', style: 'squash', auto: true }, call),
    () => forge.failedJobs(link, 'c', call),
    () => forge.unresolvedThreads(link, call),
    () => forge.readItem(link, undefined, call),
    () => forge.listItems(repository, call),
  ];
  const reply = fc.tuple(status, header, fc.oneof(body, fc.string()), fc.string());
  const property = fc.asyncProperty(
    fc.constantFrom(...calls),
    reply,
    async (ask, [code, [name, value], text, stderr]) => {
      Object.assign(printed, {
        ok: code < 300,
        stderr,
        stdout: `HTTP/1.1 ${code} X\r\n${name}: ${value}\r\n\r\n${text}`,
      });
      await ask().catch((error) => {
        expect(error).toBeInstanceOf(UserError);
        expect(error.message).not.toMatch(/Invalid Date|\[object/);
      });
    },
  );
  await fc.assert(property, SEEDED);
});

test('lines ahead of the status line change nothing', () => {
  const warnings = fc.array(fc.string().filter((line) => !line.startsWith('HTTP/')));
  const property = fc.property(warnings, status, fc.json(), (lines, code, json) => {
    const stdout = [...lines, `HTTP/2.0 ${code} X\r\nA: b\r\n\r\n${json}`].join('\n');
    expect(parseReply({ ok: true, stdout, stderr: '' })).toMatchObject({ status: code, text: json });
  });
  fc.assert(property, SEEDED);
});

test("an item's address is read with whatever follows its number", () => {
  const list = fc.constantFrom('pull', 'issues', '-/merge_requests', '-/issues');
  const rest = fc.constantFrom('', '/', '/files', '.diff', '?a=1', '#note_1');
  const property = fc.property(list, fc.integer({ min: 1, max: 1e8 }), rest, (name, number, after) => {
    const kind = name.endsWith('issues') ? 'issue' : 'request';
    const place = { hostname: 'forge.test', path: 'team/shop' };
    expect(parseReference(`https://forge.test/team/shop/${name}/${number}${after}`)).toEqual({ number, kind, place });
  });
  fc.assert(property, SEEDED);
});
