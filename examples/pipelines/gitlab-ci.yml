# Save as .gitlab-ci.yml, and set KEYWARD_URL as a CI/CD variable. The project stores no Keyward secret.
deploy:
  image: node:24
  rules:
    - if: $CI_COMMIT_BRANCH == "main"
  id_tokens:
    KEYWARD_ID_TOKEN:
      aud: $KEYWARD_URL
  script:
    - npm install --global ./vendor/keyward-0.3.0.tgz
    - keyward run --scope catalog:write -- ./deploy.sh
