import { capitalized, isEmpty, renamed } from "../parameters.ts";

const attributeDefinition = (attribute) => renamed(attribute, { name: "attributeName", type: "attributeType" });

/** The inputs that both CreateTable and UpdateTable take. */
function settingsOf({ attributes, ...others }) {
  return capitalized(attributes ? { ...others, attributeDefinitions: attributes.map(attributeDefinition) } : others);
}

/** These two have calls of their own. */
async function setExpiryAndBackups(aws, TableName, ttl, pointInTimeRecovery) {
  if (ttl) await aws.dynamodb.UpdateTimeToLive({ TableName, TimeToLiveSpecification: capitalized(ttl) });
  if (pointInTimeRecovery) {
    const recovery = capitalized(renamed(pointInTimeRecovery, { enabled: "pointInTimeRecoveryEnabled" }));
    await aws.dynamodb.UpdateContinuousBackups({ TableName, PointInTimeRecoverySpecification: recovery });
  }
}

export const resources = {
  "aws:dynamodb/table:Table": {
    replacedBy: ["name", "hashKey", "rangeKey"],
    updatedBy: ["attributes", "billingMode", "deletionProtectionEnabled", "pointInTimeRecovery", "ttl"],
    nameInput: "name",
    async create({ aws }, { name, hashKey, rangeKey, ttl, pointInTimeRecovery, ...others }) {
      const KeySchema = [{ AttributeName: hashKey, KeyType: "HASH" }];
      if (rangeKey) KeySchema.push({ AttributeName: rangeKey, KeyType: "RANGE" });
      const created = await aws.dynamodb.CreateTable({ TableName: name, KeySchema, ...settingsOf(others) });
      await setExpiryAndBackups(aws, name, ttl, pointInTimeRecovery);
      return { id: name, arn: created.TableDescription.TableArn };
    },
    async update({ aws }, { ttl, pointInTimeRecovery, ...others }, { name }) {
      if (!isEmpty(others)) await aws.dynamodb.UpdateTable({ TableName: name, ...settingsOf(others) });
      await setExpiryAndBackups(aws, name, ttl, pointInTimeRecovery);
    },
    remove: ({ aws }, { name }) => aws.dynamodb.DeleteTable({ TableName: name }),
  },
};

export const list = async (aws) => (await aws.dynamodb.ListTables()).TableNames;
