import { setTimeout as sleep } from 'node:timers/promises';
import { oneLine } from '../../domain/text.ts';
import { utility } from './agent-calls.ts';
import { fastModel } from '../projects/models.ts';
import { TITLE_LENGTH } from './user-prompts.ts';
import type { Scope } from '../engine/scope.ts';
import { openingRequest, taskPrompt } from './task-prompts.ts';

/** Long enough for the turn's own CLI to start without competition. */
const HEAD_START_MS = 2000;

/** Has the fast model name the session, once `turnUnderway` resolves. The prompt's first line serves until then. */
export function generateTitle(scope: Scope, turnUnderway: Promise<void>): void {
  void scope.inBackground('title', async (aside) => {
    await Promise.race([turnUnderway, sleep(HEAD_START_MS)]);
    const prompt = taskPrompt('title', { prompt: openingRequest(aside) }, aside.caller);
    const title = oneLine(await utility(aside, fastModel(aside), prompt), TITLE_LENGTH).replace(
      /^["'`]+|["'`.]+$/g,
      '',
    );
    // A commit's subject, once there is one, is the better title.
    if (title && aside.session.message === undefined && !aside.session.named) aside.update({ title });
  });
}
