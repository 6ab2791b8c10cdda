/** The demo's made-up company: a shop with an API, its own keys in the root account, and its customers. */
import type { CreateAccountInput, CreateKeyInput, CreateTrustInput } from "../../../provider/client/index.ts";
import type { LocalConfig } from "../config.ts";
import { DAY, type Traffic } from "./traffic.ts";

/** The name is reserved for examples, so it leads nowhere. */
const ISSUER = "https://login.example";

export const DEMO_CONFIG = {
  issuers: [ISSUER],
  scopeCatalog: {
    "catalog:read": "List products and prices",
    "catalog:write": "Add and change products",
    "catalog:admin": "Delete products",
    "orders:read": "List orders",
    "orders:create": "Place orders",
    "orders:refund": "Refund an order",
    "agents:read": "List agents",
    "agents:write": "Start and stop agents",
  },
} satisfies LocalConfig;

export const TAILSPIN_CREDITS = 50_000;
const LITWARE_QUOTA = 5000;
const CHECKOUT_RATE = 2400;

/** Each with the number of days since it was made. */
export const ACCOUNTS: [days: number, CreateAccountInput][] = [
  [210, { id: "northwind", name: "Northwind", limits: { max_sub_accounts: 10 }, metadata: { kind: "reseller" } }],
  [150, { id: "contoso", name: "Contoso", plan: "free", limits: { rate_limit: { limit: 3000, window: "1m" } } }],
  [95, { id: "fabrikam", name: "Fabrikam", plan: "team" }],
  [64, { id: "woodgrove", name: "Woodgrove Market", parent_id: "northwind", plan: "free" }],
  [36, { id: "tailspin", name: "Tailspin Toys", prepaid: true }],
  [13, { id: "litware", name: "Litware", plan: "free", limits: { quota: { limit: LITWARE_QUOTA, period: "total" } } }],
];

export interface SampleKey {
  /** How many days ago it was made. */
  days: number;
  /** Unless they give a scope, the key may read the catalog. */
  fields: CreateKeyInput;
  traffic?: Traffic;
}

const declared_in = "pulumi:storefront/prod";
const lastUsed = (days: number): Traffic => ({ peak: 40, from: days * DAY, until: days * DAY });

export const KEYS: SampleKey[] = [
  { days: 340, fields: { name: "Legacy importer", group: "data", scope: { kind: "all" } }, traffic: lastUsed(198) },
  {
    days: 143,
    fields: { name: "Warehouse sync", group: "logistics", scopes: ["orders:read", "catalog:write"] },
    traffic: { peak: 160 },
  },
  {
    days: 81,
    fields: { name: "Launch week demo", group: "marketing", environment: "test", scope: { kind: "read_only" } },
    traffic: lastUsed(66),
  },
  { days: 74, fields: { name: "Finance export", group: "data", scope: { kind: "read_only" } }, traffic: lastUsed(45) },
  { days: 58, fields: { name: "Mobile app", group: "storefront", expires_in: "64d" }, traffic: { peak: 900 } },
  {
    days: 44,
    fields: { name: "Price audit", group: "data", expires_in: "40d" },
    traffic: { peak: 12, from: 9 * DAY, until: 3 * DAY, refusedSince: [4 * DAY, "expired"] },
  },
  { days: 40, fields: { name: "Support refunds", group: "support", scopes: ["orders:refund"] }, traffic: lastUsed(4) },
  { days: 38, fields: { name: "Platform team", role: "admin", scope: { kind: "all" } } },
  {
    days: 35,
    fields: { name: "Staging tests", group: "ci", environment: "test", scope: { kind: "all" }, expires_in: "90d" },
    traffic: lastUsed(1),
  },
  {
    days: 32,
    fields: {
      name: "Checkout service",
      description: "Places orders and reads prices for the web shop.",
      group: "storefront",
      scopes: ["catalog:read", "orders:create", "orders:read"],
      expires_in: "120d",
      rate_limit: { limit: CHECKOUT_RATE, window: "1h" },
      quota: { limit: 45_000, period: "day" },
      allowed_ips: ["203.0.113.0/24", "2001:db8::/32"],
      metadata: { team: "storefront", on_call: "#shop-alerts" },
      declared_in,
    },
    traffic: {
      peak: 2900,
      mostEachHour: CHECKOUT_RATE,
      mishaps: { 2: { insufficient_scope: 14 }, 13: { ip_not_allowed: 61 } },
    },
  },
  { days: 200, fields: { account_id: "northwind", name: "Northwind admin", role: "admin", scope: { kind: "all" } } },
  { days: 149, fields: { account_id: "contoso", name: "Production" }, traffic: { peak: 620 } },
  { days: 148, fields: { account_id: "contoso", name: "Sandbox", environment: "test" }, traffic: lastUsed(6) },
  {
    days: 94,
    fields: { account_id: "fabrikam", name: "Checkout pilot" },
    traffic: { peak: 70, from: 14 * DAY, refusedSince: [2 * DAY, "account_disabled"] },
  },
  { days: 63, fields: { account_id: "woodgrove", name: "Price feed" }, traffic: { peak: 210, from: 14 * DAY } },
  {
    days: 35,
    fields: { account_id: "tailspin", name: "Toy shop" },
    traffic: { peak: 165, mostInAll: TAILSPIN_CREDITS },
  },
  { days: 34, fields: { account_id: "tailspin", name: "Toy shop tests", environment: "test" } },
  {
    days: 12,
    fields: { account_id: "litware", name: "Trial" },
    traffic: { peak: 40, from: 11 * DAY, mostInAll: LITWARE_QUOTA },
  },
];

export const TRUSTS: [days: number, CreateTrustInput][] = [
  [
    28,
    {
      name: "Support staff",
      issuer: ISSUER,
      audience: "keyward-console",
      claims: { groups: ["support", "success"] },
      role: "viewer",
      scope: { kind: "read_only" },
    },
  ],
  [
    21,
    {
      name: "Storefront deploys",
      issuer: ISSUER,
      audience: "https://keys.example.com",
      claims: { repository_id: ["48151623"], ref: ["refs/heads/main"] },
      role: "admin",
      scopes: ["catalog:write", "orders:read"],
      max_key_lifetime: "1h",
    },
  ],
];
