import { benchAudit } from "./audit.ts";
import { benchAuthorizer } from "./authorizer.ts";
import { benchCli } from "./cli.ts";
import { benchClient } from "./client.ts";
import { benchContention } from "./contention.ts";
import { benchExpired } from "./expired.ts";
import { benchImport } from "./import.ts";
import { benchPulumi } from "./pulumi.ts";
import { benchScale } from "./scale.ts";
import { benchSearch } from "./search.ts";
import { benchSeldom } from "./seldom.ts";

export const PARTS = {
  authorizer: benchAuthorizer,
  seldom: benchSeldom,
  client: benchClient,
  contention: benchContention,
  scale: benchScale,
  search: benchSearch,
  expired: benchExpired,
  pulumi: benchPulumi,
  cli: benchCli,
  audit: benchAudit,
  import: benchImport,
};
