import * as aws from "@pulumi/aws";
import type * as pulumi from "@pulumi/pulumi";
import { TABLE } from "../../functions/store/table/schema.ts";

interface TableSpec {
  kmsKeyArn: pulumi.Output<string | undefined>;
  deletionProtection: boolean;
}

export function declareTable(stem: string, spec: TableSpec, parent: pulumi.Resource): aws.dynamodb.Table {
  return new aws.dynamodb.Table(
    `${stem}-table`,
    {
      billingMode: "PAY_PER_REQUEST",
      hashKey: TABLE.partitionKey,
      rangeKey: TABLE.sortKey,
      attributes: [TABLE.partitionKey, TABLE.sortKey].map((name) => ({ name, type: "S" })),
      ttl: { enabled: true, attributeName: TABLE.ttlAttribute },
      pointInTimeRecovery: { enabled: true },
      deletionProtectionEnabled: spec.deletionProtection,
      serverSideEncryption: spec.kmsKeyArn.apply((kmsKeyArn) => (kmsKeyArn ? { enabled: true, kmsKeyArn } : undefined)),
    },
    // AWS alone would refuse too late: by then a destroy has deleted the keys, and a replacement has switched the
    // functions to an empty table. `protect` stops both at preview.
    { parent, ...(spec.deletionProtection && { protect: true, retainOnDelete: true }) },
  );
}
