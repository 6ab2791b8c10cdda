import { addHistory } from "../support/history.ts";
import { backdate } from "./backdate.ts";

export const SCOPE_CATALOG = {
  "catalog:read": "List products and prices",
  "catalog:write": "Add and change products",
  "catalog:admin": "Delete products",
  "orders:read": "List orders",
  "orders:create": "Place orders",
  "orders:refund": "Refund an order",
  "agents:read": "List agents",
  "agents:write": "Start and stop agents",
};

const declared_in = "pulumi:storefront/prod";

/** Oldest first: name, days since it was made, days since it was used, and its settings. */
const KEYS = [
  ["Legacy importer", 412, 198, { group: "data", scope: { kind: "all" } }],
  ["Warehouse sync", 143, 0.01, { group: "logistics", scopes: ["orders:read", "catalog:write"] }],
  ["Launch week demo", 81, 66, { group: "marketing", environment: "test", scope: { kind: "read_only" } }],
  ["Finance export", 74, 45, { group: "data", scope: { kind: "read_only" } }],
  ["Mobile app", 58, 0.002, { group: "storefront", scopes: ["catalog:read"], expires_in: "6d" }],
  ["Support refunds", 40, 3, { group: "support", scopes: ["orders:refund"], disabled: true }],
  ["Platform team", 26, 0, { role: "admin", scope: { kind: "all" } }],
  ["Staging tests", 12, 0.2, { group: "ci", environment: "test", scope: { kind: "all" }, expires_in: "78d" }],
  ["Search indexer", 9, 0.05, { group: "storefront", scopes: ["catalog:read"], expires_in: "81d", declared_in }],
  [
    "Checkout service",
    4,
    0.001,
    {
      description: "Places orders and reads prices for the web shop.",
      group: "storefront",
      scopes: ["catalog:read", "orders:create", "orders:read"],
      expires_in: "86d",
      rate_limit: { limit: 600, window: "1m" },
      quota: { limit: 250_000, period: "month" },
      allowed_ips: ["203.0.113.0/24", "2001:db8::/32"],
      metadata: { team: "storefront", on_call: "#shop-alerts" },
      declared_in,
    },
  ],
];

/** A made-up partner with keys in every state, and three customers. Returns its keys by name. */
export async function addSampleData(service) {
  const { accounts } = service.root;
  await accounts.create({
    id: "northwind",
    name: "Northwind",
    limits: { max_sub_accounts: 10, rate_limit: { limit: 3000, window: "1m" } },
  });
  const keys = {};
  for (const [name, created, used, settings] of KEYS) {
    keys[name] = await service.makeKey({ account_id: "northwind", name, ...settings });
    await backdate(service, keys[name], { created, used });
  }
  const admin = service.clientFor(keys["Platform team"].key);
  const checkout = keys["Checkout service"];
  await admin.keys.revoke(keys["Launch week demo"].id);
  await admin.keys.update(checkout.id, {
    quota: { limit: 1000, period: "day" },
    scopes: ["catalog:read", "orders:create"],
  });
  await admin.keys.verify({ key: checkout.key, ip: "203.0.113.9", cost: 212 });

  await admin.accounts.create({ id: "fabrikam", name: "Fabrikam", plan: "team", disabled: true });
  await admin.accounts.create({ id: "tailspin", name: "Tailspin Toys" });
  await admin.accounts.create({ id: "contoso", name: "Contoso", plan: "free" });
  for (const name of ["Production", "Sandbox"]) {
    await admin.keys.create({ account_id: "contoso", name, scopes: ["catalog:read"] });
  }
  return keys;
}

/** Busy by day and quiet by night, and the same on every run. Before yesterday, one hour stands for each day. */
function traffic(peak, days, refusedAt = () => ({})) {
  const hours = Array.from({ length: 24 }, (_, hoursAgo) => ({
    hoursAgo,
    valid: Math.round(peak * (0.6 + 0.32 * Math.cos((hoursAgo - 5) / 3.8) + 0.06 * Math.sin(hoursAgo * 2.3))),
  }));
  const earlier = Array.from({ length: days - 1 }, (_, day) => ({
    hoursAgo: 24 * (day + 1),
    valid: Math.round(peak * (13 + 3 * Math.sin(day * 0.9) - day / 8)),
  }));
  return [...hours, ...earlier].map((hour) => ({ ...hour, ...refusedAt(hour.hoursAgo) }));
}

const CHECKOUT_REFUSALS = {
  2: { insufficient_scope: 14 },
  4: { rate_limited: 310 },
  5: { rate_limited: 520 },
  6: { rate_limited: 140 },
  13: { ip_not_allowed: 61 },
  96: { rate_limited: 2400 },
};

/** Adds to the sample data a month of requests, a rotation that is under way, and two trusts of `issuer`. */
export async function addSampleActivity(service, keys, issuer) {
  const checkout = keys["Checkout service"];
  const hours = traffic(2600, 30, (hoursAgo) => CHECKOUT_REFUSALS[hoursAgo]);
  await addHistory(service, checkout, hours);
  // A made-up history spends no quota, so a quota would contradict the chart.
  await service.root.keys.update(checkout.id, { quota: null });
  const rotated = await service.clientFor(keys["Platform team"].key).keys.rotate(checkout.id, { overlap: "3d" });
  await service.root.keys.verify({ key: rotated.key, ip: "203.0.113.9", cost: 148 });
  await addHistory(service, keys["Mobile app"], [{ hoursAgo: 30, valid: 61_200, rate_limited: 4100 }]);
  await addHistory(service, keys["Warehouse sync"], [{ hoursAgo: 52, valid: 18_450 }]);
  await service.root.accounts.update("contoso", { plan: "team", metadata: { crm: "A-1742" } });
  const customers = {};
  for (const [account_id, name, hour] of [
    ["tailspin", "Toy shop checkout", { hoursAgo: 75, valid: 42_800, quota_exceeded: 900 }],
    ["contoso", "Price feed", { hoursAgo: 20, valid: 9300 }],
    ["fabrikam", "Checkout pilot", { hoursAgo: 3, account_disabled: 1260 }],
  ]) {
    customers[account_id] = await service.makeKey({ account_id, name });
    await addHistory(service, customers[account_id], [hour]);
  }
  const trust = { account_id: "northwind", issuer, audience: "keyward-console" };
  await service.root.trusts.create({
    ...trust,
    name: "Support staff",
    claims: { groups: ["support", "success"] },
    role: "viewer",
    scope: { kind: "read_only" },
  });
  await service.root.trusts.create({
    ...trust,
    name: "Storefront deploys",
    audience: "https://keys.example.com",
    claims: { repository_id: ["48151623"], ref: ["refs/heads/main"] },
    role: "admin",
    scopes: ["catalog:write", "orders:read"],
    max_key_lifetime: "1h",
  });
  return customers;
}
