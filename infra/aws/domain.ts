/** A custom domain for the service. */
import * as aws from "@pulumi/aws";
import * as pulumi from "@pulumi/pulumi";
import * as z from "zod";
import { type Checked, checkedNow, takeArguments } from "./arguments.ts";
import { once } from "./function.ts";
import { domain as domainSchema } from "./schemas.ts";

export interface DomainArgs {
  /** Such as `keys.example.com`. */
  name: pulumi.Input<string>;
  /** An issued ACM certificate for the name, in the service's own region. */
  certificateArn: pulumi.Input<string>;
  /** The Route 53 zone to put the name in. Without it, the DNS record is yours to make. */
  hostedZoneId?: pulumi.Input<string> | undefined;
}

export interface DomainNodes {
  name: aws.apigatewayv2.DomainName;
  mapping: aws.apigatewayv2.ApiMapping;
  record: aws.route53.Record | undefined;
}

export interface DomainSpec extends Checked<{ domain: typeof domainSchema }> {
  hasZone: boolean;
}

export function checkDomain(label: string, domain: DomainArgs): DomainSpec {
  const plain = z.custom(
    (given) => !pulumi.Output.isInstance(given) && !(given instanceof Promise),
    "may hold outputs, but can't be one",
  );
  checkedNow(label, z.object({ domain: plain }), { domain });
  const [taken] = takeArguments(label, { domain: domainSchema }, { domain });
  return { ...taken, hasZone: domain.hostedZoneId !== undefined };
}

export function declareDomain(
  stem: string,
  { domain, hasZone }: DomainSpec,
  stage: aws.apigatewayv2.Stage,
  parent: pulumi.Resource,
): { nodes: DomainNodes; url: pulumi.Output<string> } {
  const name = new aws.apigatewayv2.DomainName(
    stem,
    {
      domainName: domain.name,
      domainNameConfiguration: {
        certificateArn: domain.certificateArn,
        endpointType: "REGIONAL",
        securityPolicy: "TLS_1_2",
      },
    },
    { parent },
  );
  const mapping = new aws.apigatewayv2.ApiMapping(
    stem,
    { apiId: stage.apiId, stage: stage.name, domainName: name.domainName },
    { parent },
  );
  const { targetDomainName, hostedZoneId } = name.domainNameConfiguration;
  const record = hasZone
    ? new aws.route53.Record(
        stem,
        {
          zoneId: domain.apply((given) => given.hostedZoneId as string),
          name: name.domainName,
          type: "A",
          aliases: [{ name: targetDomainName, zoneId: hostedZoneId, evaluateTargetHealth: false }],
        },
        { parent },
      )
    : undefined;
  const url = once(record ? [mapping, record] : [mapping], pulumi.interpolate`https://${name.domainName}`);
  return { nodes: { name, mapping, record }, url };
}
