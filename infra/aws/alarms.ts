import * as aws from "@pulumi/aws";
import type * as pulumi from "@pulumi/pulumi";
import { METRICS } from "../../functions/runtime/log.ts";
import { partsOfTable } from "../../functions/store/table/schema.ts";

export interface AlarmNodes {
  /** Our own fault metric, from the management API and from every authorizer and `requireKey` in its account and region. */
  faults: aws.cloudwatch.MetricAlarm;
  /** The management API's 5xx, which also shows a function that Lambda throttled or could not start. */
  serverErrors: aws.cloudwatch.MetricAlarm;
}

interface AlarmSpec {
  /** Its name or its ARN. */
  table: pulumi.Output<string>;
  apiId: pulumi.Output<string>;
  topicArn: pulumi.Output<string | undefined>;
}

type Watched = Pick<aws.cloudwatch.MetricAlarmArgs, "alarmDescription" | "namespace" | "metricName" | "dimensions">;

export function declareAlarmOnAny(
  name: string,
  watched: Watched,
  topicArn: AlarmSpec["topicArn"],
  parent: pulumi.Resource,
): aws.cloudwatch.MetricAlarm {
  const actions = topicArn.apply((arn) => (arn ? [arn] : []));
  return new aws.cloudwatch.MetricAlarm(
    name,
    {
      ...watched,
      statistic: "Sum",
      period: 300,
      evaluationPeriods: 1,
      comparisonOperator: "GreaterThanOrEqualToThreshold",
      threshold: 1,
      // A healthy service reports no faults, not zero of them.
      treatMissingData: "notBreaching",
      alarmActions: actions,
      okActions: actions,
    },
    { parent },
  );
}

/** A metric stays in the account and region of the function that logs it, so each of those needs this alarm. */
export function declareFaultsAlarm(
  stem: string,
  { table, topicArn }: Omit<AlarmSpec, "apiId">,
  parent: pulumi.Resource,
): aws.cloudwatch.MetricAlarm {
  const watched = {
    alarmDescription: 'Keyward could not answer a request. Log lines with the outcome "unavailable" give the reason.',
    namespace: METRICS.namespace,
    metricName: METRICS.faults,
    dimensions: { table: table.apply((nameOrArn) => partsOfTable(nameOrArn).name) },
  };
  return declareAlarmOnAny(`${stem}-faults`, watched, topicArn, parent);
}

export function declareAlarms(stem: string, spec: AlarmSpec, parent: pulumi.Resource): AlarmNodes {
  const serverErrors = {
    alarmDescription: "Keyward's management API answered 5xx. Its access log gives the request id and the cause.",
    namespace: "AWS/ApiGateway",
    metricName: "5xx",
    dimensions: { ApiId: spec.apiId },
  };
  return {
    faults: declareFaultsAlarm(stem, spec, parent),
    serverErrors: declareAlarmOnAny(`${stem}-server-errors`, serverErrors, spec.topicArn, parent),
  };
}
