# Save as .github/workflows/deploy.yml. The repository stores no Keyward secret.
name: Deploy
on:
  push:
    branches: [main]
permissions:
  contents: read
  id-token: write
env:
  KEYWARD_URL: ${{ vars.KEYWARD_URL }}
jobs:
  deploy:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 24
      - run: npm install --global ./vendor/keyward-0.3.0.tgz
      - name: Deploy with a key that ends when the script does
        run: keyward run --scope catalog:write -- ./deploy.sh
      - name: Make a key for a later step
        id: key
        run: keyward keys create --name smoke-test --scope catalog:read --expires-in 15m --github-output token
      - run: ./smoke-test.sh
        env:
          API_KEY: ${{ steps.key.outputs.token }}
      - if: always() && steps.key.outputs.token_id
        run: keyward keys revoke "$KEY_ID"
        env:
          KEY_ID: ${{ steps.key.outputs.token_id }}
