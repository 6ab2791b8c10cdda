/** Finds the stored trusts that admit an issuer's other customers. The service refuses new ones, and lets these go on working. */
import { tenantProblem } from "../../functions/rules/trusts/shared-issuers.ts";
import type { Keyward } from "../../provider/client/index.ts";
import { AccountTree } from "../accounts/tree.ts";
import { withProgress } from "../terminal/progress.ts";

export interface OpenTrust {
  message: string;
  check: string;
}

/** In every account that the credential covers. */
export function findOpenTrusts(client: Keyward): Promise<OpenTrust[]> {
  const tree = new AccountTree(client);
  return withProgress(
    () => `Reading the trusts of ${tree.found} accounts.`,
    async () => {
      const trusts = await Promise.all((await tree.accounts()).map(({ id }) => tree.trusts(id)));
      return trusts.flat().flatMap(({ id, name, account_id, issuer, claims }) => {
        const problem = tenantProblem(issuer, claims);
        if (!problem) return [];
        return {
          message: `Trust ${id} (${name}) of account ${account_id} admits other customers of ${issuer}.`,
          check: `Its claims ${problem}. Add one with: keyward trusts update ${id} --claim NAME=VALUE`,
        };
      });
    },
  );
}
