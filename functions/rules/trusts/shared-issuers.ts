/**
 * Issuers that sign tokens for all of their customers. A stranger can give a pipeline the name of yours, and on most of them
 * can choose the audience too, so a trust has to name a claim that only one customer's tokens can have.
 */

export const GITHUB_ISSUER = "https://token.actions.githubusercontent.com";
export const GITLAB_ISSUER = "https://gitlab.com";

/**
 * Each issuer, with the claims that tell its tenants apart. Most are from AWS's "Identity-provider controls for shared OIDC
 * providers". `sub` counts because a trust compares it whole, with no wildcards.
 */
export const TENANT_CLAIMS: Record<string, string[]> = {
  // On these two a stranger can register a name that was given up, and `sub` is made of names. So only an id will do.
  [GITHUB_ISSUER]: ["repository_id", "repository_owner_id"],
  [GITLAB_ISSUER]: ["project_id", "namespace_id"],
  "https://accounts.google.com": ["sub", "email", "hd"],
  "https://agent.buildkite.com": ["sub", "organization_id", "organization_slug"],
  "https://api.pulumi.com/oidc": ["sub", "org", "stackId"],
  "https://api.pulumi.com/oidc/v2": ["sub", "https://pulumi.com/org_id", "https://pulumi.com/org"],
  "https://app.terraform.io": ["sub", "terraform_organization_id", "terraform_organization_name"],
  "https://cognito-identity.amazonaws.com": ["sub"],
  "https://oidc-configuration.audit-log.githubusercontent.com": ["sub"],
  "https://oidc.codefresh.io": ["sub", "account_id", "account_name"],
  "https://oidc.vercel.com": ["sub", "owner_id", "owner"],
  "https://proidc.upbound.io": ["sub"],
  "https://sandboxes.cloud": ["sub"],
  "https://scalr.io": ["sub", "scalr_account_id", "scalr_account_name"],
  "https://studio.datachain.ai/api": ["sub"],
  "https://tokens.cloud.shisho.dev": ["sub"],
  "https://vstoken.actions.githubusercontent.com": ["sub"],
  // IBM Turbonomic.
  "https://oidc.op1.openshiftapps.com/2c51blsaqa9gkjt0o9rt11mle8mmropu": ["sub"],
  "https://oidc.op1.openshiftapps.com/2f785sojlpb85i7402pk3qogugim5nfb": ["sub"],
  "https://rh-oidc.s3.us-east-1.amazonaws.com/22ejnvnnturfmt6km08idd0nt4hekbn7": ["sub"],
  "https://rh-oidc.s3.us-east-1.amazonaws.com/23e3sd27sju1hoou6ohfs68vbno607tr": ["sub"],
  "https://rh-oidc.s3.us-east-1.amazonaws.com/23ne21h005qjl3n33d8dui5dlrmv2tmg": ["sub"],
  "https://rh-oidc.s3.us-east-1.amazonaws.com/24jrf12m5dj7ljlfb4ta2frhrcoadm26": ["sub"],
};

/** Letter case, a default port, and a dot or slash at the end don't make another issuer. A path does: it may be one tenant's own. */
function tenantClaimsOf(issuer: string): string[] | undefined {
  if (!URL.canParse(issuer)) return undefined;
  const { host, pathname } = new URL(issuer);
  const path = pathname.toLowerCase().split("/").filter(Boolean);
  return TENANT_CLAIMS[[`https://${host.replace(/\.$/, "")}`, ...path].join("/")];
}

/** Why a trust with these claims would admit the issuer's other customers, or undefined. */
export function tenantProblem(issuer: string, claims: object): string | undefined {
  const wanted = tenantClaimsOf(issuer);
  if (!wanted || wanted.some((name) => Object.hasOwn(claims, name))) return undefined;
  const why = wanted.includes("sub")
    ? "all of its customers, and any of them could match the other claims"
    : "every repository it hosts, and names can change hands";
  return `must include ${wanted.join(" or ")}: this issuer signs tokens for ${why}`;
}
