/** This is kept out of `token.ts`, which needs Node, so that the console can load it in a browser. */
export const ENVIRONMENTS = ["live", "test"] as const;
export type Environment = (typeof ENVIRONMENTS)[number];
