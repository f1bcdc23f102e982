import { defineConfig } from 'vitest/config';

// Apart from `npm test`, because these take many minutes.
export default defineConfig({
  test: {
    include: ['test/faults/*.check.ts'],
    globalSetup: 'test/support/global-setup.ts',
    testTimeout: 900_000,
    hookTimeout: 60_000,
    fileParallelism: false,
    reporters: ['verbose'],
  },
});
