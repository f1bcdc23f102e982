// Installs what the tests need, then runs them. Arguments go to vitest.
import { packageBin, run } from './tools/common.mjs';
import { prepareForTests } from './tools/index.mjs';

prepareForTests();
process.exitCode = run(packageBin('vitest'), ['run', ...process.argv.slice(2)]);
