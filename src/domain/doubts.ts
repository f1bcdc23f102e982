// What makes a file doubtful, as far as its name and its bytes can tell.

const SECRET_NAME =
  /(^|\/)(\.env([.-][^/]+)?|[^/]+\.env|id_(rsa|dsa|ecdsa|ed25519)(_sk)?|[._]netrc|\.pgpass|\.git-credentials|\.pypirc|\.aws\/credentials|[^/]+\.(p12|pfx|jks|tfstate(\.backup)?))$/i;
const ONLY_A_PATTERN = /(^|[/._-])(examples?|samples?|template|tmpl|tpl|dist|defaults|schema)([._-][^/]*)?$/i;
const SOURCE_CODE = /\.([cm]?[jt]sx?|py|rb|go|rs|lua|md)$/;
const PRIVATE_KEY =
  /-----BEGIN [A-Z ]*PRIVATE KEY( BLOCK)?-----(\s|\\[rn])+([\w-]+: .*\s+)*[\w+/]{16}|^\/\/.*:_authToken=[\w-]{16}/gm;
const DEPENDENCY_FOLDER =
  /(^|\/)(node_modules|bower_components|\.pnpm-store|\.venv|__pycache__|\.tox|\.(mypy|pytest|ruff|parcel)_?-?cache|\.gradle|\.terraform|\.next|\.turbo|vendor\/bundle)(\/|$)/;
/** By which tools mark a folder that they fill, whatever its name. */
const FILLED_BY_A_TOOL = /^(.+\/)(pyvenv\.cfg|CACHEDIR\.TAG|CMakeCache\.txt)$/;
const BACKUP = /^(.+?)(\.(orig|rej|bak)|~)$/;
const SWAP_FILE = /(^|\/)(\.[^/]+\.sw[n-p]|\.DS_Store)$/;
// A row of `=` alone is a heading's underline, and a longer run of arrows alone is decoration.
const MARKER = /^(?:<{7}|>{7}) \S|^(<{7,})(?: .*)?\r?$(?=[^]{0,100000}?^={7,}\r?$)/gm;
const BINARY_PROBE = 8000;

export interface Content {
  size: number;
  markers: number;
  keys: number;
  /** By git-crypt, so that a secret may be committed. */
  encrypted: boolean;
}

export function examine(bytes: Buffer): Content {
  const text = bytes.subarray(0, BINARY_PROBE).includes(0) ? '' : bytes.toString('latin1');
  return {
    size: bytes.length,
    markers: text.match(MARKER)?.length ?? 0,
    keys: text.match(PRIVATE_KEY)?.length ?? 0,
    encrypted: bytes.toString('latin1', 0, 9) === '\0GITCRYPT',
  };
}

export function hasSecretName(path: string): boolean {
  return SECRET_NAME.test(path) && !ONLY_A_PATTERN.test(path) && !SOURCE_CODE.test(path);
}

/** The folders among these new files that hold dependencies or caches. Each ends with a slash, unless it is a link. */
export function dependencyFolders(paths: string[]): string[] {
  const folders = paths.flatMap((path) => {
    const named = DEPENDENCY_FOLDER.exec(path);
    return named ? path.slice(0, named.index + named[0].length) : (FILLED_BY_A_TOOL.exec(path)?.[1] ?? []);
  });
  return [...new Set(folders)];
}

/** What an editor or a merge tool leaves beside a file that it changed. */
export function isLeftover(path: string, changed: Set<string>): boolean {
  return SWAP_FILE.test(path) || changed.has(BACKUP.exec(path)?.[1] ?? '');
}

/** Finds the outermost of `names` that is `path`, or a folder above it. Folders end with a slash. */
export function covering(names: { has(name: string): boolean }, path: string): string | undefined {
  for (let end = path.indexOf('/'); end >= 0; end = path.indexOf('/', end + 1))
    if (names.has(path.slice(0, end + 1))) return path.slice(0, end + 1);
  return names.has(path) ? path : undefined;
}
