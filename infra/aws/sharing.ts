/** Which other AWS accounts may check keys in the service's table. */
import * as aws from "@pulumi/aws";
import * as pulumi from "@pulumi/pulumi";
import { SHARING_DELAY } from "../../functions/rules/sharing-delay.ts";
import { partsOfTable } from "../../functions/store/table/schema.ts";
import { policyOf, sharedStatements } from "./policies.ts";

/** An account is let in if it is listed, or if it is in the organization. */
export interface SharedWith {
  /** Up to 100 account ids, such as `"123456789012"`. */
  accounts?: string[] | undefined;
  /** Such as `o-a1b2c3d4e5`. */
  organizationId?: string | undefined;
}

function tablePolicy(tableArn: string, { accounts = [], organizationId }: SharedWith, usageHistory: boolean): string {
  const { partition, account: owner } = partsOfTable(tableArn);
  const statements = sharedStatements(tableArn, usageHistory);
  const Principal = { AWS: [...new Set(accounts)].sort().map((id) => `arn:${partition}:iam::${id}:root`) };
  const ofOrganization = {
    StringEquals: { "aws:PrincipalOrgID": organizationId },
    // In the table's own account this policy would be enough by itself, so every role there would get the access.
    StringNotEquals: { "aws:PrincipalAccount": owner },
  };
  return policyOf([
    ...(accounts.length > 0 ? statements.map((one) => ({ ...one, Principal })) : []),
    ...(organizationId
      ? statements.map((one) => ({ ...one, Principal: "*", Condition: { ...one.Condition, ...ofOrganization } }))
      : []),
  ]);
}

interface SharingSpec {
  tableArn: pulumi.Output<string>;
  sharedWith: pulumi.Output<SharedWith>;
  usageHistory: boolean;
}

/**
 * A table has one policy, which is written whole, so only the service's stack may declare it.
 *
 * Unlike the table, the policy is never retained, or taking `sharedWith` away would leave the table shared. So when a
 * restore replaces the table, other AWS accounts lose the old one, where they would see no later revoke.
 */
export function declareSharing(stem: string, spec: SharingSpec, parent: pulumi.Resource): aws.dynamodb.ResourcePolicy {
  const policy = pulumi
    .all([spec.tableArn, spec.sharedWith])
    .apply(([tableArn, shared]) => tablePolicy(tableArn, shared, spec.usageHistory));
  return new aws.dynamodb.ResourcePolicy(`${stem}-table`, { resourceArn: spec.tableArn, policy }, { parent });
}

/** Null for an account that is in none, and undefined when AWS won't say. */
async function organizationOf(opts: pulumi.InvokeOptions): Promise<string | null | undefined> {
  try {
    return (await aws.organizations.getOrganization({ returnOrganizationOnly: true }, opts)).id;
  } catch (error) {
    // The provider turns AWS's own error for this into its general one for something that doesn't exist.
    return /couldn't find resource|OrganizationsNotInUse/.test(String(error)) ? null : undefined;
  }
}

export interface Whereabouts {
  /** The AWS account of the service. */
  owner: string | undefined;
  sharedWith?: SharedWith | undefined;
}

/** IAM has the last word. This says at preview what would otherwise be a 5xx for every check. */
export async function assertShared(
  label: string,
  { owner, sharedWith: { accounts = [], organizationId } = {} }: Whereabouts,
  account: string,
  opts: pulumi.InvokeOptions,
): Promise<void> {
  if (account === owner || accounts.includes(account)) return;
  const own = organizationId ? await organizationOf(opts) : null;
  if (own && own === organizationId) return;
  if (own === undefined) {
    const warning =
      `${label}: can't tell whether account ${account} is in the organization ${organizationId}. If it isn't, every ` +
      "check will fail. Give the deployer organizations:DescribeOrganization to have this checked.";
    return void (await pulumi.log.warn(warning, opts.parent));
  }
  const outside = organizationId ? `, nor is that in the organization ${organizationId}` : "";
  const remedy =
    accounts.length > 0 || organizationId
      ? `Add "${account}" to sharedWith.accounts of its KeyService`
      : `Add sharedWith: { accounts: ["${account}"] } to its KeyService`;
  throw new pulumi.RunError(
    `${label}: service: is in account ${owner}, and isn't shared with account ${account}${outside}. ${remedy}, ` +
      `and deploy that first. ${SHARING_DELAY} A reference that you write out needs the same sharedWith.`,
  );
}
