// The long crash tests, or the one whose file is named. Where a small disk can be mounted, they also fill that.
import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { packageBin, run } from './tools/common.mjs';
import { prepareForTests } from './tools/index.mjs';

prepareForTests();
const disk = mkdtempSync(join(tmpdir(), 'disk-'));
const mounted = ['--map-root-user', '--mount', 'sh', '-c', 'mount -t tmpfs -o size=200m none "$0" && exec "$@"', disk];
const tests = [packageBin('vitest'), 'run', '--config', 'test/faults/vitest.config.ts', process.argv[2] ?? 'kills'];
if (spawnSync('unshare', [...mounted, 'true']).status === 0) {
  process.exitCode = run('unshare', [...mounted, 'env', `TMPDIR=${disk}`, 'CRASH_SMALL_DISK=1', ...tests]);
} else {
  console.log('No small disk can be mounted here, so none will be filled.');
  process.exitCode = run(tests[0], tests.slice(1));
}
rmSync(disk, { recursive: true, force: true });
