/** DynamoDB applies a table's first policy in seconds. Users report that each later change takes this long. */
export const SHARING_DELAY =
  "A change to sharedWith is reported to take about four minutes to apply, whether it adds an AWS account or removes one.";
