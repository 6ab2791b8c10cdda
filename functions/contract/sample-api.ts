/** What the local server tells the page about its sample API. There is none on AWS. */
import type { Environment } from "../rules/keys/environment.ts";

export interface SampleApi {
  /** The one environment whose keys it accepts. */
  environment: Environment;
  /** The header that carries a token, up to the token itself, such as `Authorization: Bearer `. */
  headerStart: string;
  /** The paths that answer a GET, each with the scope or bare resource that it needs. */
  paths: Record<string, string>;
}

/** The id of the element that carries it to the page. */
export const SAMPLE_API_ELEMENT = "sample-api";
