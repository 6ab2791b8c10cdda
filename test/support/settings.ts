/** A value other than the default for each setting of a key, but for `name` and `scope`, which have no default. */
export const EVERY_SETTING = {
  description: "for the shop",
  group: "web",
  metadata: { tier: 2 },
  role: "viewer",
  disabled: true,
  allowed_ips: ["127.0.0.0/8"],
  rate_limit: { limit: 50, window: "1h" },
  quota: { limit: 60, period: "month" },
  declared_in: "pulumi:shop/prod",
  expires_at: "2999-01-01T00:00:00.000Z",
};
