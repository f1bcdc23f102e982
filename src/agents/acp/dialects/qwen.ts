import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import * as z from 'zod';
import type { Launch, Program } from '../../channel.ts';
import { isChosen, serverNotes } from '../../servers.ts';
import { readSettings } from '../../settings-file.ts';
import type { Dialect, Start } from '../dialect.ts';
import { qwen as backend } from '../index.ts';
import { homeOf, ignoredSettings, names, serverFlag, withProjectInstructions } from './standing.ts';

const SYSTEM_FOLDER = process.platform === 'darwin' ? '/Library/Application Support/QwenCode' : '/etc/qwen-code';
const WRITING_TOOLS = ['run_shell_command', 'monitor', 'write_file', 'edit', 'notebook_edit', 'agent'];

const section = <Shape extends z.ZodRawShape>(shape: Shape) => z.looseObject(shape).optional().catch(undefined);
const settingsFile = z
  .looseObject({
    permissions: section({ deny: names, ask: names }),
    tools: section({ exclude: names }),
    mcp: section({ allowed: names, excluded: names }),
    mcpServers: section({}),
    security: section({}),
    memory: section({}),
  })
  .catch({});
type Settings = z.infer<typeof settingsFile>;

const read = (...path: string[]): Settings => settingsFile.parse(readSettings(join(...path)));
const ofProject = (folder: string): Settings => read(folder, '.qwen', 'settings.json');
const ofUser = (program: Program): Settings =>
  read(program.env.QWEN_HOME || join(homeOf(program), '.qwen'), 'settings.json');

/** Ours go in as the system's settings, which outrank the user's and a repository's. The real ones are kept. */
function withSettings(program: Program, change: (system: Settings) => object, distrusted?: string): Start['env'] {
  const { env, scratch } = program;
  const system = read(env.QWEN_CODE_SYSTEM_SETTINGS_PATH || join(SYSTEM_FOLDER, 'settings.json'));
  const [path, folders] = [join(scratch, 'settings.json'), join(scratch, 'trustedFolders.json')];
  const security = distrusted ? { ...system.security, folderTrust: { enabled: true } } : system.security;
  writeFileSync(path, JSON.stringify({ ...system, ...change(system), security }));
  if (distrusted) writeFileSync(folders, JSON.stringify({ [distrusted]: 'DO_NOT_TRUST' }));
  return {
    // It would start itself a second time, only to raise its memory limit.
    QWEN_CODE_NO_RELAUNCH: env.QWEN_CODE_NO_RELAUNCH ?? 'true',
    QWEN_CODE_SYSTEM_SETTINGS_PATH: path,
    QWEN_CODE_SYSTEM_DEFAULTS_PATH: env.QWEN_CODE_SYSTEM_DEFAULTS_PATH || join(SYSTEM_FOLDER, 'system-defaults.json'),
    ...(distrusted && { QWEN_CODE_TRUSTED_FOLDERS_PATH: folders }),
  };
}

function start(launch: Launch): Start {
  const { cwd, checkout, permissions, trusted, oneShot, utility } = launch;
  const ignored = ignoredSettings(backend, launch).length > 0;
  const [worktree, own] = [ofProject(cwd), ofProject(checkout)];
  const denied = [worktree, own].flatMap((each) => [...(each.permissions?.deny ?? []), ...(each.tools?.exclude ?? [])]);
  // Its plan mode would outlast the turn, and questions go in the response.
  denied.push('enter_plan_mode', 'ask_user_question', ...(permissions === 'read-only' ? WRITING_TOOLS : []));
  const change = (system: Settings): object => ({
    permissions: { ...system.permissions, deny: [...(system.permissions?.deny ?? []), ...denied] },
    mcpServers: { ...(trusted && { ...own.mcpServers, ...worktree.mcpServers }), ...system.mcpServers },
    ...(oneShot && { memory: { ...system.memory, enableManagedAutoMemory: false } }),
    ...(utility && { disableAllHooks: true }),
  });
  const instructions = ignored ? withProjectInstructions(backend, launch) : launch.instructions;
  return {
    args: [
      ...serverFlag(launch, ofUser(launch).mcp),
      ...(instructions ? [`--append-system-prompt=${instructions}`] : []),
      ...(oneShot ? ['--chat-recording=false'] : []),
    ],
    env: withSettings(launch, change, ignored ? cwd : undefined),
  };
}

export const qwen: Dialect = {
  names: ['qwen-code', 'qwen'],
  mode: 'default',
  asks: true,
  aside: /^Background agent ".*" \w+\.$/,
  drainMethod: 'craft/drainMidTurnQueue',
  start,
  startQuery: (program) => ({
    args: serverFlag({ mcpServers: 'none' }),
    env: withSettings(program, () => ({ disableAllHooks: true }), '/'),
  }),
  notes(launch) {
    const servers = Object.keys({
      ...ofUser(launch).mcpServers,
      ...(launch.trusted && ofProject(launch.checkout).mcpServers),
    });
    const ignored = ignoredSettings(backend, launch).join(', ');
    const on = { level: 'ok' as const, text: 'Your hooks, skills, commands and deny rules are on.' };
    if (!ignored) return [on, ...serverNotes(servers, launch.mcpServers)];
    const lost = servers.filter((name) => isChosen(name, launch.mcpServers)).join(', ');
    const why = `Qwen Code cannot leave out ${ignored} and keep them. Set trust_repository to have both.`;
    return [
      on,
      { level: 'info', text: `Of ${ignored} only the deny rules hold, until trust_repository is set.` },
      ...(lost ? [{ level: 'warn' as const, text: `Your own MCP servers are off here (${lost}): ${why}` }] : []),
    ];
  },
  async terminal(launch, context) {
    const { args = [], env } = start({ ...launch, instructions: '', repositorySettings: 'none' });
    const mode = launch.permissions === 'auto' ? [] : ['--approval-mode=default'];
    return { args: [...args, ...mode, `--resume=${context}`], env };
  },
};
