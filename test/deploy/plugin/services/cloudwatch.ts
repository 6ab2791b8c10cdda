import { capitalized } from "../parameters.ts";

export const resources = {
  "aws:cloudwatch/metricAlarm:MetricAlarm": {
    replacedBy: ["name"],
    updatedBy: [
      "alarmActions",
      "alarmDescription",
      "comparisonOperator",
      "dimensions",
      "evaluationPeriods",
      "metricName",
      "namespace",
      "okActions",
      "period",
      "statistic",
      "threshold",
      "treatMissingData",
    ],
    nameInput: "name",
    async put({ aws }, { name, dimensions = {}, okActions, ...others }) {
      await aws.cloudwatch.PutMetricAlarm({
        AlarmName: name,
        Dimensions: Object.entries(dimensions).map(([Name, Value]) => ({ Name, Value })),
        OKActions: okActions,
        ...capitalized(others),
      });
      return { id: name };
    },
    remove: ({ aws }, { name }) => aws.cloudwatch.DeleteAlarms({ AlarmNames: [name] }),
  },
};

export const list = async (aws) =>
  (await aws.cloudwatch.DescribeAlarms()).MetricAlarms.map(({ AlarmName }) => AlarmName);
