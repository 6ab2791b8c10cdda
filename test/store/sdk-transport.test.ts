/** What the SDK's own errors become. They are mocked, since a server can't make the SDK throw each on demand. */
import {
  ConditionalCheckFailedException,
  InternalServerError,
  ResourceNotFoundException,
  TransactionCanceledException,
} from "@aws-sdk/client-dynamodb";
import { DynamoDBDocumentClient, GetCommand, TransactWriteCommand, UpdateCommand } from "@aws-sdk/lib-dynamodb";
import { mockClient } from "aws-sdk-client-mock";
import { afterAll, beforeEach, expect, it } from "vitest";
import { RETRY_POLICY } from "../../functions/store/table/retries.ts";
import { Table } from "../../functions/store/table/table.ts";
import { DynamoError } from "../../functions/store/table/transport/transport.ts";
import { TRANSPORTS } from "../support/transports.ts";

const sdk = mockClient(DynamoDBDocumentClient);
const table = new Table("keys", TRANSPORTS.sdk("http://127.0.0.1:1"));
beforeEach(() => void sdk.reset());
afterAll(() => sdk.restore());

const KEY = { pk: "a", sk: "-" };
const ADD_ONE = { update: KEY, expression: "ADD #count :one", values: { one: 1 } };
const answered = (httpStatusCode) => ({ message: "refused", $metadata: { httpStatusCode } });
const cancelled = (...codes) =>
  new TransactionCanceledException({ ...answered(400), CancellationReasons: codes.map((Code) => ({ Code })) });
const causeOf = (call) => call.then(expect.unreachable, (error) => error.cause);

it("a failed condition is an outcome, not an error", async () => {
  sdk.on(UpdateCommand).rejects(new ConditionalCheckFailedException(answered(400)));
  sdk.on(TransactWriteCommand).rejects(cancelled("None", "ConditionalCheckFailed"));
  expect(await table.write(ADD_ONE, RETRY_POLICY.counter)).toEqual({ ok: false, inDoubt: false });
  expect(await table.transact([ADD_ONE], RETRY_POLICY.idempotent)).toEqual({ ok: false, inDoubt: false });
  expect(sdk.calls()).toHaveLength(2);
});

it("a transaction is tried again after a collision, and not after a mistake", async () => {
  sdk
    .on(TransactWriteCommand)
    .rejectsOnce(cancelled(undefined, "TransactionConflict"))
    .rejects(cancelled("ValidationError"));
  expect(await causeOf(table.transact([ADD_ONE], RETRY_POLICY.idempotent))).toMatchObject({
    reasons: ["ValidationError"],
  });
  expect(sdk.calls()).toHaveLength(2);
});

it("DynamoDB's refusal keeps its name and status, and leaves the SDK's types behind", async () => {
  sdk.on(GetCommand).rejects(new ResourceNotFoundException(answered(400)));
  const cause = await causeOf(table.get(KEY));
  expect(cause).toBeInstanceOf(DynamoError);
  expect(cause).toMatchObject({ name: "ResourceNotFoundException", status: 400 });
  expect(sdk.calls()).toHaveLength(1);
});

it.each([
  ["a 500", new InternalServerError(answered(500))],
  ["a timeout", Object.assign(new Error("aborted"), { name: "AbortError" })],
  ["a 200 that can't be read", Object.assign(new SyntaxError("cut short"), { $metadata: { httpStatusCode: 200 } })],
])("after %s a counter may have been added to, so it is not sent again", async (_what, error) => {
  sdk.on(UpdateCommand).rejectsOnce(error).resolves({});
  expect(await causeOf(table.write(ADD_ONE, RETRY_POLICY.counter))).toMatchObject({ name: error.name });
  expect(sdk.calls()).toHaveLength(1);
});

it("a counter that never left is sent again", async () => {
  const refused = Object.assign(new Error("connect"), { code: "ECONNREFUSED" });
  sdk
    .on(UpdateCommand)
    .rejectsOnce(refused)
    .resolves({ Attributes: { ...KEY, v: 1, count: 1 } });
  expect(await table.write(ADD_ONE, RETRY_POLICY.counter)).toMatchObject({ ok: true, output: { count: 1 } });
});
