/** What `gh api --include` or `glab api --include` printed. */
export interface Reply {
  ok: boolean;
  /** Absent when no server answered. */
  status?: number;
  headers: string;
  text: string;
  json: unknown;
  stderr: string;
}

export function parseReply({ ok, stdout, stderr }: { ok: boolean; stdout: string; stderr: string }): Reply {
  // Some versions of glab print warnings ahead of the status line.
  const [, status, headers = '', text = ''] = /^HTTP\/\S+ (\d+)(.*?)\r?\n\r?\n(.*)/ms.exec(stdout) ?? [];
  return { ok, status: status ? Number(status) : undefined, headers, text, json: parseJson(text), stderr };
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
