/** A value other than the default for each of release 0.1's settings, but for `name` and `scope`, which have none. */
export const FIRST_SETTINGS = {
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

export const EVERY_SETTING = {
  ...FIRST_SETTINGS,
  limits: { burst: { limit: 10, window: "1s" }, exports: { limit: 5, period: "week", only_when_named: true } },
  prepaid: true,
};
