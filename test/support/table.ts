/** Straight to a DynamoDB endpoint, past the store, to see or set what it holds. */

export async function dynamo(url, operation, input) {
  const response = await fetch(url, {
    method: "POST",
    headers: {
      "content-type": "application/x-amz-json-1.0",
      "x-amz-target": `DynamoDB_20120810.${operation}`,
      authorization:
        "AWS4-HMAC-SHA256 Credential=dummy/20260101/us-east-1/dynamodb/aws4_request, SignedHeaders=host, Signature=0",
    },
    body: JSON.stringify(input),
  });
  return { status: response.status, ...(await response.json()) };
}

const plain = (item) => Object.fromEntries(Object.entries(item).map(([name, { S, N }]) => [name, S ?? Number(N)]));

/** Every item, with plain values. */
export async function scanTable(url, TableName = "keyward") {
  const items = [];
  let ExclusiveStartKey;
  do {
    const page = await dynamo(url, "Scan", { TableName, ExclusiveStartKey, ConsistentRead: true });
    items.push(...page.Items);
    ExclusiveStartKey = page.LastEvaluatedKey;
  } while (ExclusiveStartKey);
  return items.map(plain);
}

/** Writes an item as another release would have. `edit` changes it in place, and finds its `data` already parsed. */
export async function editItem(url, pk, sk, edit) {
  const Key = { pk: { S: pk }, sk: { S: sk } };
  const item = plain((await dynamo(url, "GetItem", { TableName: "keyward", Key })).Item ?? Key);
  if (item.data) item.data = JSON.parse(item.data);
  edit(item);
  const wire = Object.entries({ ...item, data: JSON.stringify(item.data) })
    .filter(([, value]) => value !== undefined)
    .map(([name, value]) => [name, typeof value === "number" ? { N: String(value) } : { S: value }]);
  const { status } = await dynamo(url, "PutItem", { TableName: "keyward", Item: Object.fromEntries(wire) });
  if (status !== 200) throw new Error(`PutItem answered ${status}.`);
}

/** The items of these kinds, such as `TOKEN`, that mention an id. */
export async function itemsAbout(url, id, ...kinds) {
  const isWanted = (item) => kinds.length === 0 || kinds.includes(item.pk.split("#")[0]);
  return (await scanTable(url)).filter((item) => isWanted(item) && JSON.stringify(item).includes(id));
}

/** Makes every transaction's note look as if it had been left an hour ago. */
export async function abandonNotes(url) {
  for (const { pk, sk, ...attributes } of await scanTable(url)) {
    const names = Object.keys(attributes).filter((name) => name.startsWith("pending_"));
    if (names.length === 0) continue;
    await editItem(url, pk, sk, (item) => {
      for (const name of names) item[name] = JSON.stringify({ ...JSON.parse(item[name]), at: Date.now() - 3_600_000 });
    });
  }
}
