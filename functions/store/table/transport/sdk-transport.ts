import {
  CreateTableCommand,
  DescribeTableCommand,
  DynamoDBClient,
  type DynamoDBClientConfig,
  type DynamoDBServiceException,
  type TransactionCanceledException,
} from "@aws-sdk/client-dynamodb";
import {
  BatchGetCommand,
  DeleteCommand,
  DynamoDBDocumentClient,
  GetCommand,
  PutCommand,
  QueryCommand,
  ScanCommand,
  TransactWriteCommand,
  UpdateCommand,
} from "@aws-sdk/lib-dynamodb";
import { DynamoError, type Transport } from "./transport.ts";

const COMMANDS = {
  GetItem: GetCommand,
  BatchGetItem: BatchGetCommand,
  Query: QueryCommand,
  Scan: ScanCommand,
  PutItem: PutCommand,
  UpdateItem: UpdateCommand,
  DeleteItem: DeleteCommand,
  TransactWriteItems: TransactWriteCommand,
  CreateTable: CreateTableCommand,
  DescribeTable: DescribeTableCommand,
};

/** The SDK's own retries are off: it would repeat a write whose outcome is unknown, and count a request twice. */
export function sdkTransport(config: DynamoDBClientConfig = {}): Transport {
  const client = DynamoDBDocumentClient.from(new DynamoDBClient({ ...config, maxAttempts: 1 }));
  return async (operation, input, timeoutMs) => {
    const command = new (COMMANDS[operation] as typeof GetCommand)(input as never);
    try {
      return await client.send(command, { abortSignal: AbortSignal.timeout(timeoutMs) });
    } catch (error) {
      const { name, message, $metadata } = error as DynamoDBServiceException;
      const status = $metadata?.httpStatusCode ?? 0;
      if (status < 400) throw error;
      throw new DynamoError(name, status, message, (error as TransactionCanceledException).CancellationReasons);
    }
  };
}
