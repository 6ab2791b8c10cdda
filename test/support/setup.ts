/** Runs before each test file. The quick tier's files share processes, so it undoes what the last one may have left. */
import fc from "fast-check";
import { vi } from "vitest";

vi.resetModules();
vi.useRealTimers();
vi.restoreAllMocks();
vi.unstubAllEnvs();
vi.unstubAllGlobals();
const { resetClock } = await import("./clock.ts");
resetClock();

fc.configureGlobal({ seed: 20_261_218, numRuns: 300 });
