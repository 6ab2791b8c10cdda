/** Apart from the tokens, whose code needs Node, so that the console can load it too. */
export const ENVIRONMENTS = ["live", "test"] as const;
export type Environment = (typeof ENVIRONMENTS)[number];
