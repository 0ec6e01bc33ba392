import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    include: ["test/**/*.test.js"],
    testTimeout: 60_000,
    hookTimeout: 120_000,
    // Many suites start real servers; more at once would only starve them.
    maxWorkers: 2,
    globalSetup: "test/support/report-missing.js",
  },
});
