import { createConnection, type Socket } from 'node:net';

/** Resolves to nothing when nobody listens at `path`. */
export function dial(path: string): Promise<Socket | undefined> {
  return new Promise((resolve) => {
    const socket = createConnection(path, () => resolve(socket));
    socket.on('error', () => resolve(undefined));
  });
}

/** Leaves out absent values, which Lua would receive as the truthy `vim.NIL`. */
export function withoutAbsent(value: unknown): unknown {
  if (typeof value !== 'object' || value === null) return value;
  if (Array.isArray(value)) return value.map(withoutAbsent);
  const kept: Record<string, unknown> = {};
  for (const [key, item] of Object.entries(value)) {
    if (item !== undefined && item !== null) kept[key] = withoutAbsent(item);
  }
  return kept;
}
