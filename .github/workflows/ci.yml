name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  check:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.11"
          cache: pip
          cache-dependency-path: constraints.txt
      - run: .ci/run
        env:
          CHROMIUM: google-chrome
          FIREFOX: firefox
      - uses: actions/upload-pages-artifact@v5
        with:
          path: _build/html

  publish:
    # Off until the owner turns it on: see "Publish the site" in chapters/manual_building.md.
    if: github.event_name == 'push' && vars.PUBLISH_PAGES == 'true'
    needs: check
    runs-on: ubuntu-latest
    concurrency: pages
    permissions:
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.pages.outputs.page_url }}
    steps:
      - id: pages
        uses: actions/deploy-pages@v5
