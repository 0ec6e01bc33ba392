import { defineConfig } from "vitest/config";
import { IS_LONG_RUN, LONG_SUITES } from "./test/support/long.js";

export default defineConfig({
  test: {
    include: ["test/**/*.test.js"],
    exclude: IS_LONG_RUN ? [] : LONG_SUITES.map((name) => `test/${name}.test.js`),
    testTimeout: 60_000,
    hookTimeout: 120_000,
    // Many suites start real servers; more at once would only starve them.
    maxWorkers: 3,
    // Each suite starts and stops all that it uses, so a worker need not load the source anew for the next.
    isolate: false,
    globalSetup: ["test/support/report-missing.js", "test/support/shared-template.js"],
  },
});
