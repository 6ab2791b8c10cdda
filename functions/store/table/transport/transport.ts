export type Operation =
  | "GetItem"
  | "BatchGetItem"
  | "Query"
  | "Scan"
  | "PutItem"
  | "UpdateItem"
  | "DeleteItem"
  | "TransactWriteItems"
  | "CreateTable"
  | "DescribeTable";

/**
 * Makes one attempt at one call. Input and output have DynamoDB's field names, with items as plain values. Retrying is
 * the table's job, since only it knows what is safe.
 */
export type Transport = (operation: Operation, input: object, timeoutMs: number) => Promise<unknown>;

/** DynamoDB's answer to a call that it failed. Any other error from a transport means that no answer came. */
export class DynamoError extends Error {
  readonly status: number;
  /** For a cancelled transaction, a code for each of its actions. */
  readonly reasons: string[];

  constructor(type: string, status: number, message: string, reasons: { Code?: string | undefined }[] = []) {
    super(message);
    this.name = type;
    this.status = status;
    this.reasons = reasons.map((reason) => reason.Code ?? "None");
  }
}
