# Builds and tests the book, and publishes the default branch on GitHub Pages.
# Set the repository's Settings > Pages > Source to "GitHub Actions" first.
name: Pages

on:
  push:
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  build:
    # This image comes with Chromium, which the tests of the site need.
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    permissions:
      contents: read
      pages: read
    env:
      # Binder cannot open a private repository, so its site gets no launch button.
      MLENOTES_PRIVATE: ${{ github.event.repository.private }}
    steps:
      - uses: actions/checkout@v7
        with:
          persist-credentials: false
      - uses: actions/setup-python@v7
        with:
          python-version: "3.11"
          cache: pip
          cache-dependency-path: requirements/pins.txt
      - name: Find the site's address, from which a downloaded notebook installs the library
        id: pages
        uses: actions/configure-pages@v5
        # A fork that has not turned Pages on can still be tested.
        continue-on-error: true
      - name: Make sure that the browser tests will not be skipped
        run: python -c "import tasks; print(tasks.chromium())"
      - name: Build
        run: python tasks.py book --site-url "$SITE_URL"
        env:
          SITE_URL: ${{ steps.pages.outputs.base_url }}
      - name: Test
        run: python tasks.py test
      - name: Build again without the solutions
        if: vars.NO_SOLUTIONS == 'true'
        run: python tasks.py book --no-solutions --site-url "$SITE_URL"
        env:
          SITE_URL: ${{ steps.pages.outputs.base_url }}
      - uses: actions/upload-pages-artifact@v5
        with:
          path: _build/html

  deploy:
    if: github.ref == format('refs/heads/{0}', github.event.repository.default_branch)
    needs: build
    runs-on: ubuntu-24.04
    permissions:
      pages: write
      id-token: write
    concurrency: pages
    environment:
      name: github-pages
      url: ${{ steps.deploy.outputs.page_url }}
    steps:
      - id: deploy
        uses: actions/deploy-pages@v5
