import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    include: ["test/**/*.test.ts"],
    setupFiles: ["test/support/setup.ts"],
    globalSetup: ["test/aws/suite-calls.ts", "test/support/once.ts"],
    // Vitest would leave a core idle, but a test spends much of its time waiting for a server or a clock.
    maxWorkers: "100%",
    reporters: ["default", "./test/support/nothing-skipped.ts"],
    // Generous, since tests start real servers. No test asserts on speed.
    testTimeout: 120_000,
    hookTimeout: 120_000,
    env: {
      AWS_ACCESS_KEY_ID: "dummy",
      AWS_SECRET_ACCESS_KEY: "dummy",
      AWS_REGION: "us-east-1",
      AWS_EC2_METADATA_DISABLED: "true",
    },
  },
});
