/** EventBridge. Pulumi files its types under `cloudwatch`. */
import { capitalized, renamed } from "../parameters.ts";

/** A call about targets answers 200 even if it failed. */
function assertAccepted({ FailedEntries = [] }) {
  if (FailedEntries.length > 0) throw new Error(FailedEntries.map(({ ErrorMessage }) => ErrorMessage).join(" "));
}

export const resources = {
  "aws:cloudwatch/eventRule:EventRule": {
    replacedBy: ["name"],
    updatedBy: ["scheduleExpression"],
    nameInput: "name",
    async put({ aws }, inputs) {
      return { id: inputs.name, arn: (await aws.events.PutRule(capitalized(inputs))).RuleArn };
    },
    remove: ({ aws }, { name }) => aws.events.DeleteRule({ Name: name }),
  },

  "aws:cloudwatch/eventTarget:EventTarget": {
    replacedBy: ["rule", "targetId"],
    updatedBy: ["arn", "input"],
    nameInput: "targetId",
    async put({ aws }, { rule, ...others }) {
      const target = capitalized(renamed(others, { targetId: "id" }));
      assertAccepted(await aws.events.PutTargets({ Rule: rule, Targets: [target] }));
      return { id: `${rule}-${target.Id}` };
    },
    async remove({ aws }, { rule, targetId }) {
      assertAccepted(await aws.events.RemoveTargets({ Rule: rule, Ids: [targetId] }));
    },
  },
};

export const list = async (aws) => (await aws.events.ListRules()).Rules.map(({ Name }) => Name);
