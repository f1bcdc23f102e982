import type { Environment } from './caller.ts';

// An editor that git started (for a commit message, say) has these set, and they would aim every child at its repository.
const GIT_REDIRECTS = [
  'GIT_DIR',
  'GIT_WORK_TREE',
  'GIT_INDEX_FILE',
  'GIT_COMMON_DIR',
  'GIT_OBJECT_DIRECTORY',
  'GIT_ALTERNATE_OBJECT_DIRECTORIES',
  'GIT_NAMESPACE',
  'GIT_PREFIX',
  'GIT_IMPLICIT_WORK_TREE',
  'GIT_GRAFT_FILE',
  'GIT_SHALLOW_FILE',
  'GIT_QUARANTINE_PATH',
  'GIT_AUTHOR_DATE',
  'GIT_REFLOG_ACTION',
];
const WITHHELD = new Set([...GIT_REDIRECTS, 'NVIM', 'NVIM_LISTEN_ADDRESS']);

/** What children get of a client's environment. */
export function forChildren(env: Environment): Environment {
  return Object.fromEntries(Object.entries(env).filter(([name]) => !WITHHELD.has(name)));
}
