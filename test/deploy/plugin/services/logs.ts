import { randomUUID } from "node:crypto";
import { renamed } from "../parameters.ts";

export const resources = {
  "aws:cloudwatch/logGroup:LogGroup": {
    replacedBy: ["name", "namePrefix"],
    updatedBy: ["retentionInDays"],
    nameInput: "name",
    async create({ aws }, { namePrefix, name = namePrefix + randomUUID().slice(0, 8), retentionInDays }) {
      await aws.logs.CreateLogGroup({ logGroupName: name });
      await aws.logs.PutRetentionPolicy({ logGroupName: name, retentionInDays });
      const [{ arn }] = (await aws.logs.DescribeLogGroups({ logGroupNamePrefix: name })).logGroups;
      // AWS ends the ARN with a wildcard for the group's streams, which the real plugin cuts off.
      return { id: name, name, arn: arn.replace(/:\*$/, "") };
    },
    async update({ aws }, { retentionInDays }, { name }) {
      await aws.logs.PutRetentionPolicy({ logGroupName: name, retentionInDays });
    },
    remove: ({ aws }, { name }) => aws.logs.DeleteLogGroup({ logGroupName: name }),
  },

  "aws:cloudwatch/logSubscriptionFilter:LogSubscriptionFilter": {
    replacedBy: ["name", "logGroup", "destinationArn"],
    updatedBy: ["filterPattern"],
    nameInput: "name",
    async put({ aws }, inputs) {
      await aws.logs.PutSubscriptionFilter(renamed(inputs, { name: "filterName", logGroup: "logGroupName" }));
      return { id: inputs.name };
    },
    remove: ({ aws }, { name, logGroup }) =>
      aws.logs.DeleteSubscriptionFilter({ logGroupName: logGroup, filterName: name }),
  },
};

/**
 * The emulator makes a missing group for any function that runs, even if its role may not, as none in these programs
 * may. Such a group has no retention, which every declared one has, and is left out.
 */
export async function list(aws) {
  const { logGroups } = await aws.logs.DescribeLogGroups();
  return logGroups.filter(({ retentionInDays }) => retentionInDays).map(({ logGroupName }) => logGroupName);
}
