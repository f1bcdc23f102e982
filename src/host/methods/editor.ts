// Private to the editor's transcript and composer.
import { askAgain } from '../../workflows/prompting/skipped-questions.ts';
import { landedCommits } from '../../workflows/review/landed.ts';
import { uncommittedFiles } from '../../workflows/worktree/carry.ts';
import { none, projectMethod, sessionMethod } from './method.ts';

export const EDITOR = {
  'session.ask_again': sessionMethod(none, askAgain),
  'session.landed': sessionMethod(none, landedCommits),
  'project.uncommitted': projectMethod(none, ({ project, checkout }) => uncommittedFiles(checkout.at(project.path))),
};
