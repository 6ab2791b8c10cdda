# Save as .github/workflows/rotate.yml. It gives one key a new token each month.
name: Rotate
on:
  schedule:
    - cron: "17 4 1 * *"
  workflow_dispatch:
permissions:
  contents: read
  id-token: write
concurrency: rotate
env:
  KEYWARD_URL: ${{ vars.KEYWARD_URL }}
jobs:
  rotate:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 24
      - run: npm install --global ./vendor/keyward-0.3.0.tgz
      - name: Rotate, and let the old token work for three more days
        id: key
        run: keyward keys rotate "$KEY_ID" --overlap 3d --expires-in 45d --github-output token
        env:
          KEY_ID: ${{ vars.KEY_ID }}
      - name: Put the new token where its users read it
        run: printenv API_KEY | ./store-secret.sh
        env:
          API_KEY: ${{ steps.key.outputs.token }}
      - name: Fail if any key has been missed
        run: keyward keys audit --older-than 90d
