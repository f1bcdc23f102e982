import type { Backend } from './backend.ts';

/** Only the first slash divides: an id may hold more. */
export function splitModel(model: string): { backend: string; id: string } {
  const [backend = '', ...rest] = model.split('/');
  return { backend, id: rest.join('/') };
}

export function upgradeModel(backends: Backend[], model: string): string {
  const { backend, id } = splitModel(model);
  const successors = backends.find(({ name }) => name === backend)?.successors ?? {};
  return Object.hasOwn(successors, id) ? `${backend}/${successors[id]}` : model;
}
