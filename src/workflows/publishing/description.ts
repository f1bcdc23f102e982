// The title and description of a session's request.
import { UserError } from '../../domain/errors.ts';
import { isSameRepository, type ForgeRepository } from '../../domain/session/publication.ts';
import { decodeText, fenced, keepStart } from '../../domain/text.ts';
import type { RequestText } from '../../forge/contract.ts';
import { forgeFor } from '../../forge/index.ts';
import { squashMessage } from '../commits/squash.ts';
import type { Scope } from '../engine/scope.ts';
import { fastModel } from '../projects/models.ts';
import { utility } from '../prompting/agent-calls.ts';
import { boundedDiff, taskPrompt } from '../prompting/task-prompts.ts';
import { ourSide } from './contributions.ts';
import { forgeCall } from './record.ts';

const TEMPLATE_CHARACTERS = 20_000;
const HEADING = /^#{1,6} +\S.*$/gm;
const FOLDERS = ['.', '.github/', 'docs/', '.github/PULL_REQUEST_TEMPLATE/', '.gitlab/merge_request_templates/'];
/** The default one; failing that, the only one of a folder to choose from. */
const TEMPLATES = {
  github: [/^(\.github\/|docs\/)?pull_request_template(\.md|\.txt)?$/i, /^\.github\/pull_request_template\/.+\.md$/i],
  gitlab: [/^\.gitlab\/merge_request_templates\/default\.md$/i, /^\.gitlab\/merge_request_templates\/.+\.md$/],
} as const;

export async function describeRequest(scope: Scope, target: ForgeRepository): Promise<RequestText> {
  const [title = '', ...rest] = (await squashMessage(scope)).split('\n');
  const { summary, issue } = scope.session;
  const { fork, head } = await ourSide(scope);
  const template = await findTemplate(scope, target, fork);
  const heading = template ? '' : '## Summary\n\n';
  const plain = paragraphs(rest.join('\n').trim(), summary?.session && heading + summary.session);
  const body = template ? await fillIn(scope, template, { title, plain, fork, head }) : plain;
  const place = issue && (isSameRepository(issue.repository, target) ? '' : issue.repository.path);
  return { title, body: paragraphs(body, issue && `Closes ${place}#${issue.number}`) };
}

const paragraphs = (...texts: (string | undefined)[]): string => texts.filter(Boolean).join('\n\n');

/** From the base, as the forge takes it; else one that the forge keeps for the organisation or in its settings. */
async function findTemplate(scope: Scope, target: ForgeRepository, fork: string): Promise<string | undefined> {
  const { repository } = scope;
  const entries = await repository.list(['ls-tree', '-z', '--full-tree', fork, '--', ...FOLDERS]);
  const files = entries.flatMap((entry) => /^100\d+ blob \w+\t(.*)$/s.exec(entry)?.[1] ?? []);
  const [usual, others] = TEMPLATES[target.kind].map((pattern) => files.filter((path) => pattern.test(path)));
  const path = usual?.[0] ?? (others?.length === 1 ? others[0] : undefined);
  const text = path
    ? decodeText(await repository.bytes(['cat-file', 'blob', `${fork}:${path}`]).then(asUnicode), path)
    : await forgeFor(target.kind).template(target, forgeCall(scope));
  return text && keepStart(text.replaceAll('\r\n', '\n').trim(), TEMPLATE_CHARACTERS);
}

/** A template in an old encoding loses a letter, and does not stop the request. */
const asUnicode = (bytes: Buffer): Buffer => (bytes.includes(0) ? bytes : Buffer.from(bytes.toString()));

async function fillIn(
  scope: Scope,
  template: string,
  { title, plain, fork, head }: Record<'title' | 'plain' | 'fork' | 'head', string>,
): Promise<string> {
  scope.progress("Filling in the request's template");
  const headings = (template.match(HEADING) ?? []).map((line) => line.trim());
  const landmarks = headings.length > 0 ? headings : template.split('\n', 1);
  const diff = await boundedDiff(scope.repository, fork, head);
  const values = { template: fenced(template, 'markdown'), notes: fenced(paragraphs(title, plain)), diff };
  const written = await utility(scope, fastModel(scope), taskPrompt('request', values, scope.caller)).catch(
    (error: unknown) => {
      if (error instanceof UserError) return '';
      throw error;
    },
  );
  if (landmarks.every((line) => written.includes(line))) return written;
  // The model failed, or strayed from the template.
  const [first] = headings;
  if (!first || !plain) return paragraphs(plain, template);
  return template.replace(first, () => paragraphs(first, plain));
}
