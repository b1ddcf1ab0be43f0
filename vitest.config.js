import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.js'],
    globalSetup: ['test/support/build-command.js'],
    setupFiles: ['test/support/isolate.js'],
    // Native modules read the real environment, which only a process of its own can change.
    pool: 'forks',
    maxWorkers: availableParallelism(),
    // These only end a hang. No test measures time.
    testTimeout: 180_000,
    hookTimeout: 180_000,
  },
});
