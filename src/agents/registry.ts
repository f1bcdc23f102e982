import { ACP_AGENTS, acpBackend } from './acp/index.ts';
import type { Registry } from './backend.ts';
import { claude } from './claude/index.ts';
import { codex } from './codex/index.ts';
import { gemini } from './gemini/index.ts';

export const REGISTRY: Registry = { known: [claude, codex, gemini, ...ACP_AGENTS], custom: acpBackend };
