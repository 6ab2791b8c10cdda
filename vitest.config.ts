import { availableParallelism } from "node:os";
import { defaultExclude, defineConfig } from "vitest/config";

/**
 * The slow tiers, each with its files. A file belongs to the first that matches it. Every other test is in the quick
 * tier, which needs nothing but Node.
 */
const SLOW_TIERS = {
  load: ["test/**/*.load.test.ts"],
  tools: ["test/**/*.tools.test.ts"],
  aws: ["test/aws/{iam,programs,sharing}.test.ts"],
  browser: ["test/console/!(serving).test.ts"],
  cli: ["test/cli/**/!(keys|import-*|repeated-flags).test.ts"],
  deploy: ["test/deploy/*.test.ts"],
  faults: ["test/faults/*.test.ts"],
  package: ["test/package/*.test.ts"],
  pulumi: ["test/{plugin,pulumi}/*.test.ts"],
  releases: ["test/releases/*.test.ts", "test/store/table-format.test.ts"],
};

const filesOfFirst = (count) => [...defaultExclude, ...Object.values(SLOW_TIERS).slice(0, count).flat()];

const TIERS = [
  {
    name: "quick",
    include: ["test/**/*.test.ts"],
    exclude: filesOfFirst(Object.keys(SLOW_TIERS).length),
    // Starting a process and warming it up would be a third of these files' time. `setup.ts` keeps them apart instead.
    isolate: false,
    // Some tests wait out a real timeout, so there is a process to spare. Vitest wants such a tier in a group of its own.
    maxWorkers: availableParallelism() + 1,
    sequence: { groupOrder: 1 },
    // uuid remembers the latest time that it has seen, which may be a test's. Inlined, it is loaded again for each file.
    server: { deps: { inline: ["uuid"] } },
  },
  ...Object.entries(SLOW_TIERS).map(([name, include], index) => ({ name, include, exclude: filesOfFirst(index) })),
];

export default defineConfig({
  test: {
    projects: TIERS.map((test) => ({ extends: true, test })),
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
