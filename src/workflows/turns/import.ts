// Going on, in a new session, with a conversation that the user began in a CLI's own interface.
import type { BackendInfo } from '../../agents/contract.ts';
import type { Caller } from '../../domain/caller.ts';
import { UserError } from '../../domain/errors.ts';
import { LIMITS } from '../../domain/limits.ts';
import { keepStart, oneLine } from '../../domain/text.ts';
import type { Said } from '../../protocol/preamble.ts';
import type { App } from '../engine/app.ts';
import type { Scope } from '../engine/scope.ts';
import { backendName, requireModel } from '../projects/models.ts';
import { openProject } from '../projects/projects.ts';
import { readImages } from '../prompting/images.ts';
import { checkPrompt, reply, TITLE_LENGTH } from '../prompting/user-prompts.ts';
import { createSession, type NewSession } from '../sessions/create.ts';

export interface Importable {
  /** `backend/id` */
  conversation: string;
  backend: string;
  title: string;
  updated_at: number;
}

interface Found {
  backend: BackendInfo;
  id: string;
  title: string;
  said: Said[];
}

/** A CLI that cannot be asked has nothing to offer, and does not hide the others'. */
export async function listConversations(app: App, caller: Caller, folder: string): Promise<Importable[]> {
  const lists = installedBackends(app, caller).map(async ({ name }) => {
    const past = await app.agents.conversations(name, caller, folder).catch((error: unknown) => logged(app, error));
    return past.map(({ id, title, updated_at }) => ({
      conversation: `${name}/${id}`,
      backend: name,
      title: oneLine(title, TITLE_LENGTH),
      updated_at,
    }));
  });
  return (await Promise.all(lists)).flat().toSorted((a, b) => b.updated_at - a.updated_at);
}

/** `conversation` is `backend/id`, or the CLI's own id alone. */
export async function importConversation(
  app: App,
  caller: Caller,
  request: NewSession,
  conversation: string,
): Promise<Scope> {
  const { prompt, images, model: asked } = request;
  if (prompt !== undefined) checkPrompt(prompt);
  readImages(images);
  const { project, top } = await openProject(app, caller, request.project);
  const { backend, id, title, said } = await find(app, caller, top ?? project.path, conversation, asked);
  const { smart_model: usual } = app.store.projects.settings(project.id);
  const own = usual && backendName(usual) === backend.name ? usual : `${backend.name}/${backend.defaults.smart}`;
  const model = requireModel(app, caller, asked ?? own);
  const scope = await createSession(app, caller, { ...request, prompt: undefined, model });
  app.store.transaction(() => {
    for (const { kind, text } of said) scope.say(kind, keepStart(text, LIMITS.promptCharacters));
    scope.say(
      'notice',
      `Imported from ${backend.name}. The worktree starts from ${scope.session.base}, without what is uncommitted in your checkout.`,
    );
    scope.update({
      title: oneLine(title, TITLE_LENGTH) || scope.session.title,
      conversation: { backend: backend.name, id, bootstrap: 'imported', imported: true },
    });
  });
  if (prompt !== undefined) reply(scope, { prompt, images });
  return scope;
}

async function find(app: App, caller: Caller, folder: string, conversation: string, model?: string): Promise<Found> {
  const backends = installedBackends(app, caller);
  const named = backends.find(({ name }) => conversation.startsWith(`${name}/`));
  const id = named ? conversation.slice(named.name.length + 1) : conversation;
  const isLikely = ({ name }: BackendInfo): number => Number(name === backendName(model ?? ''));
  for (const backend of named ? [named] : backends.toSorted((a, b) => isLikely(b) - isLikely(a))) {
    const said = await app.agents
      .recall(backend.name, caller, folder, id)
      .catch((error: unknown) => logged(app, error));
    if (said[0]) return { backend, id, title: said[0].text, said };
    const past = await app.agents
      .conversations(backend.name, caller, folder)
      .catch((error: unknown) => logged(app, error));
    const listed = past.find((each) => each.id === id);
    if (listed) return { backend, id, title: listed.title, said };
  }
  throw new UserError(
    `No installed agent has a conversation ${conversation} in ${folder}. \`:Agentty import\` lists them.`,
  );
}

function installedBackends(app: App, caller: Caller): BackendInfo[] {
  return app.agents.backends(caller).filter(({ installed }) => installed);
}

function logged(app: App, error: unknown): [] {
  app.log.warn({ err: error }, "could not read an agent's conversations");
  return [];
}
