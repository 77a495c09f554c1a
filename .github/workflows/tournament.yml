name: Tournament

on:
  pull_request:
  push:
    branches: [main]

permissions:
  contents: read

concurrency:
  group: tournament-${{ github.ref }}
  cancel-in-progress: true

jobs:
  play:
    runs-on: ubuntu-24.04
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - uses: actions/setup-python@v6
        with:
          python-version: "3.12"
      - name: Install bellgame, and R for the entries that use it
        run: |
          pip install .
          sudo apt-get update -qq
          sudo apt-get install -y -qq --no-install-recommends r-base-core
      - name: Play
        # Entries print what they like, so the runner is told to obey nothing in this log.
        run: |
          echo "::stop-commands::$(openssl rand -hex 16)"
          bellgame tournament entries/* --built-in --require-sandbox --out "$RUNNER_TEMP/board"
      - name: Summarise
        if: ${{ !cancelled() }}
        run: cat "$RUNNER_TEMP/board/summary.md" >> "$GITHUB_STEP_SUMMARY"
      - name: Keep the board
        if: ${{ !cancelled() }}
        uses: actions/upload-pages-artifact@v5
        with:
          path: ${{ runner.temp }}/board

  publish:
    # The only job that may write. It runs no entry, and never for a pull request.
    if: github.event_name == 'push'
    needs: play
    runs-on: ubuntu-24.04
    permissions:
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.pages.outputs.page_url }}
    steps:
      - id: pages
        uses: actions/deploy-pages@v5
