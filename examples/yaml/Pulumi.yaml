name: keyward-yaml
runtime: yaml

# In a project of your own, the path is node_modules/.bin.
plugins:
  providers:
    - name: keyward
      path: ../../dist/plugin

resources:
  acme:
    type: keyward:Account
    properties:
      plan: team
  ci:
    type: keyward:ApiKey
    properties:
      accountId: ${acme.id}
      scopes: [catalog:read]
      rateLimit: { limit: 100, window: 1m }

outputs:
  keyId: ${ci.id}
  token: ${ci.key}
