/** The embedded table is partly our own code, so the same tests run on a second DynamoDB server. */
import { describe } from "vitest";
import { transactionSuite } from "../local/transaction-suite.ts";
import { startMoto } from "../support/moto.ts";
import { findTool } from "../support/tools.ts";
import { storeSuite } from "./store-suite.ts";

const moto = findTool("moto_server", "the tests on moto");

describe.skipIf(!moto)("the store on moto", () => storeSuite(() => startMoto(moto)));
describe.skipIf(!moto)("transactions on moto", () => transactionSuite(() => startMoto(moto)));
