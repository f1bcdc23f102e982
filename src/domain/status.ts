export type Status =
  | 'New'
  | 'InProgress'
  | 'Review'
  | 'AgentReview'
  | 'Question'
  | 'Queued'
  | 'Rebasing'
  | 'Merging'
  | 'Done'
  | 'Canceled';

// Review and Question reach Done when a published request is merged on its forge.
const NEXT: Record<Status, Status[]> = {
  New: ['InProgress', 'Canceled'],
  InProgress: ['Review', 'Question'],
  Review: ['InProgress', 'AgentReview', 'Queued', 'Rebasing', 'Question', 'Done', 'Canceled'],
  AgentReview: ['Review', 'InProgress'],
  Question: ['InProgress', 'Review', 'Rebasing', 'Done', 'Canceled'],
  Queued: ['Merging', 'Review'],
  Rebasing: ['Review', 'Question', 'InProgress'],
  Merging: ['Done', 'Review'],
  Done: [],
  Canceled: [],
};

export function canTransition(from: Status, to: Status): boolean {
  return from === to || NEXT[from].includes(to);
}

export function isClosed(status: Status): boolean {
  return NEXT[status].length === 0;
}
