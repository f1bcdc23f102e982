const SUCCESSORS = new Map([['claude/claude-opus-4-6', 'claude/claude-opus-4-7']]);

/** The model to use in place of a stored one that has been retired. */
export function upgradeModel(model: string): string {
  return SUCCESSORS.get(model) ?? model;
}

/** Only the first slash divides: an id may hold more. */
export function splitModel(model: string): { backend: string; id: string } {
  const [backend = '', ...rest] = model.split('/');
  return { backend, id: rest.join('/') };
}
