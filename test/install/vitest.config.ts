import { defineConfig } from 'vitest/config';

// Apart from `npm test`, because each way of installing may compile SQLite.
export default defineConfig({
  test: { include: ['test/install/*.check.ts'], testTimeout: 1_200_000, reporters: ['verbose'] },
});
