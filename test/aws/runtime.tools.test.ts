import { describe } from "vitest";
import { findTool } from "../support/tools.ts";
import { runtimeSuite } from "./runtime-suite.ts";

const ric = findTool("aws-lambda-ric", "the bundles under AWS's runtime client");

describe.skipIf(!ric)("under aws-lambda-ric", () => runtimeSuite(ric));
