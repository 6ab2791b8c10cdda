/** Apart from the sources themselves, so that `--help` needn't load them. */
export const SOURCE_NAMES = ["unkey", "better-auth", "api-gateway", "kong", "dynamodb", "table"] as const;
export type SourceName = (typeof SOURCE_NAMES)[number];
