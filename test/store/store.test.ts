import { startEmbeddedTable } from "../../infra/local/embedded-table.ts";
import { storeSuite } from "./store-suite.ts";

storeSuite(startEmbeddedTable);
