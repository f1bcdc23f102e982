import { mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { buildPlugin, copyPlugin } from './plugin-copy.ts';

// Tests run a built copy, so that editing the checkout meanwhile does not make their plugin stale.
export default function setup({ provide }) {
  const plugin = realpathSync(mkdtempSync(join(tmpdir(), 'agentty-plugin-')));
  provide('plugin', buildPlugin(copyPlugin(plugin)));
  return () => rmSync(plugin, { recursive: true, force: true });
}
