/** What each function may do. Kinds of item are told apart by the start of their partition key. */
import { PARTITION } from "../../functions/store/layout.ts";
import { SCANNED_ATTRIBUTES } from "../../functions/store/table/schema.ts";

type Kind = keyof typeof PARTITION;
type Grant = [actions: string[], kinds: Kind[]];

export interface Statement {
  Effect: "Allow";
  Action: string[];
  Resource: string;
  Condition?: Record<string, Record<string, string | string[]>>;
}

export interface TableArns {
  tableArn: string;
  kmsKeyArn?: string | undefined;
}

const READ_BY_A_CHECK: Kind[] = ["token", "bcrypt", "unchecked", "account", "usage"];

/** What only the usage function writes. */
const COUNTED: Kind[] = ["history", "tally", "refusals"];

/** What the transaction that frees a slot writes to. */
const SLOTS: Kind[] = ["keys", "expiries", "account"];

/** A transaction has no action of its own: it needs those of the writes in it. */
const GRANTS: Record<"api" | "authorizer" | "upkeep" | "usage", Grant[]> = {
  authorizer: [
    [["GetItem"], READ_BY_A_CHECK],
    [["Query"], ["bcrypt"]],
    [["UpdateItem"], ["usage"]],
  ],
  api: [
    [["GetItem"], READ_BY_A_CHECK],
    [
      ["GetItem"],
      ["keyPointer", "keys", "trustPointer", "trusts", "audit", "idempotency", "lock", "service", "refusals"],
    ],
    [["BatchGetItem"], ["account", "usage", "seen", "history", "refusals"]],
    // An import looks up all of its rows at once.
    [["BatchGetItem"], ["imported", "token", "bcrypt", "keyPointer", "keys"]],
    // What a transaction that is still being committed has written.
    [["BatchGetItem"], ["expiries", "trusts", "trustPointer", "lock"]],
    [["Query"], ["bcrypt", "keys", "expiries", "children", "trusts", "audit", "keyAudit", "index", "history"]],
    // One grant for all four, which holds whether IAM judges a write by its own key or by all in its transaction.
    [
      ["PutItem", "UpdateItem", "DeleteItem", "ConditionCheckItem"],
      (Object.keys(PARTITION) as Kind[]).filter((kind) => !COUNTED.includes(kind)),
    ],
  ],
  // It can remove a token, and never write one.
  upkeep: [
    [["GetItem"], ["account", "keyPointer", "keys", "service", "lock"]],
    [["BatchGetItem"], ["usage", "seen", "expiries", "trusts", "lock"]],
    [["ConditionCheckItem"], ["account", "expiries", "usage", "lock", "trusts"]],
    [["Query"], ["tasks", "keys", "trusts", "expiries"]],
    [["PutItem"], ["tasks", "service", "index", "audit", "keyAudit", "idempotency"]],
    [["UpdateItem"], [...SLOTS, "usage", "lock"]],
    [
      ["DeleteItem"],
      [
        ...SLOTS,
        "tasks",
        "keyPointer",
        "token",
        "bcrypt",
        "usage",
        "trusts",
        "trustPointer",
        "index",
        "seen",
        "refusals",
      ],
    ],
  ],
  usage: [
    [["GetItem"], ["refusals"]],
    [["BatchGetItem"], ["tally"]],
    [["UpdateItem"], [...COUNTED, "seen"]],
  ],
};

const KEYS_ALONE: Statement["Condition"] = {
  "ForAllValues:StringEquals": { "dynamodb:Attributes": SCANNED_ATTRIBUTES },
  StringEquals: { "dynamodb:Select": "SPECIFIC_ATTRIBUTES" },
};

function statementOf([actions, kinds]: Grant, tableArn: string): Statement {
  return {
    Effect: "Allow",
    Action: actions.map((action) => `dynamodb:${action}`),
    Resource: tableArn,
    Condition: {
      "ForAllValues:StringLike": { "dynamodb:LeadingKeys": kinds.map((kind) => `${PARTITION[kind]}*`) },
      // ForAllValues alone is true of a request that names no key.
      Null: { "dynamodb:LeadingKeys": "false" },
    },
  };
}

/**
 * What the table lets another account do: all that an authorizer may, and with usage history all that its usage function
 * may. There is one statement for each action, since each repeats the list of accounts, and the policy has 20 KB.
 */
export function sharedStatements(tableArn: string, usageHistory: boolean): Statement[] {
  const grants = [...GRANTS.authorizer, ...(usageHistory ? GRANTS.usage : [])];
  return [...new Set(grants.flatMap(([actions]) => actions))].map((action) =>
    statementOf([[action], grants.flatMap(([actions, kinds]) => (actions.includes(action) ? kinds : []))], tableArn),
  );
}

export function tableStatements(user: keyof typeof GRANTS, { tableArn, kmsKeyArn }: TableArns): Statement[] {
  const statements = GRANTS[user].map((grant) => statementOf(grant, tableArn));
  // A scan names no partition. The migration needs only the items' keys and revisions, and so is given nothing else.
  if (user === "upkeep")
    statements.push({ Effect: "Allow", Action: ["dynamodb:Scan"], Resource: tableArn, Condition: KEYS_ALONE });
  if (kmsKeyArn === undefined) return statements;
  // DynamoDB decrypts the table's key in its caller's name.
  const Condition = { StringLike: { "kms:ViaService": "dynamodb.*.amazonaws.com" } };
  return [...statements, { Effect: "Allow", Action: ["kms:Decrypt"], Resource: kmsKeyArn, Condition }];
}

/** Without `CreateLogGroup`, so that a late line can't bring back a destroyed group that never expires. */
export function logStatement(logGroupArn: string): Statement {
  return { Effect: "Allow", Action: ["logs:CreateLogStream", "logs:PutLogEvents"], Resource: `${logGroupArn}:*` };
}

export function policyOf(statements: object[]): string {
  return JSON.stringify({ Version: "2012-10-17", Statement: statements });
}

export function trustPolicyFor(servicePrincipal: string): string {
  return policyOf([{ Effect: "Allow", Action: "sts:AssumeRole", Principal: { Service: servicePrincipal } }]);
}
