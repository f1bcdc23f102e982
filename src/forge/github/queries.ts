import * as z from 'zod';
import { Api } from '../api.ts';
import type { ForgeCall, ForgeRepository, RequestLink } from '../contract.ts';

export const PAGE = 'pageInfo { hasNextPage endCursor }';

/** Each variable is a string that may be absent. GitHub rejects one that is declared and not used. */
type Variables = Record<string, string | undefined>;

export async function queryRepository<T>(
  repository: ForgeRepository,
  call: ForgeCall,
  fields: string,
  schema: z.ZodType<T>,
  variables: Variables = {},
): Promise<T> {
  const [owner, name] = repository.path.split('/');
  const declared = Object.keys(variables).map((variable) => `, $${variable}: String`);
  const query = `query($owner: String!, $name: String!${declared.join('')}) {
    repository(owner: $owner, name: $name) { ${fields} }
  }`;
  const data = z.object({ repository: schema });
  return (await new Api(repository, call).graphql(query, { owner, name, ...variables }, data)).repository;
}

export async function queryPull<T>(
  { repository, number }: RequestLink,
  call: ForgeCall,
  fields: string,
  pullRequest: z.ZodType<T>,
  variables?: Variables,
): Promise<T> {
  const query = `pullRequest(number: ${number}) { ${fields} }`;
  return (await queryRepository(repository, call, query, z.object({ pullRequest }), variables)).pullRequest;
}

export async function mutate({ repository }: RequestLink, call: ForgeCall, name: string, input: object): Promise<void> {
  const type = `${name.charAt(0).toUpperCase()}${name.slice(1)}Input`;
  const mutation = `mutation($input: ${type}!) { ${name}(input: $input) { clientMutationId } }`;
  await new Api(repository, call).send('POST', 'graphql', z.unknown(), { query: mutation, variables: { input } });
}

export function pageOf<T>(node: z.ZodType<T>) {
  const pageInfo = z.object({ hasNextPage: z.boolean(), endCursor: z.string().nullable() });
  return z.object({ nodes: z.array(node), pageInfo }).transform(({ nodes, pageInfo: { hasNextPage, endCursor } }) => ({
    items: nodes,
    next: (hasNextPage && endCursor) || undefined,
  }));
}

/** GitHub itself calls a deleted account "ghost". */
export const author = () =>
  z
    .object({ login: z.string() })
    .nullable()
    .transform((account) => account?.login ?? 'ghost');

export const pullState = () =>
  z.enum(['OPEN', 'MERGED', 'CLOSED']).transform((state) => state.toLowerCase() as Lowercase<typeof state>);
