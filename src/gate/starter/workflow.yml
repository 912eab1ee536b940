# Set the repository variable RAILVERIFY_GIT to the git URL that you install railverify from.
name: railverify

on:
  pull_request:
  push:
    branches: [main]

permissions:
  contents: read

jobs:
  gate:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/cache@v4
        with:
          path: ~/.railverify
          key: railverify-${{ runner.os }}-${{ github.run_id }}
          restore-keys: railverify-${{ runner.os }}-
      # It builds nothing if the cache has this commit.
      - name: Install railverify
        env:
          RAILVERIFY_GIT: ${{ vars.RAILVERIFY_GIT }}
        run: |
          sudo apt-get update && sudo apt-get install -y libz3-dev pkg-config
          cargo install --locked --root ~/.railverify --git "${RAILVERIFY_GIT:?set this repository variable}" railverify
          echo "$HOME/.railverify/bin" >> "$GITHUB_PATH"
      - name: Run the gate
        run: railverify gate --format github --save "markdown=$GITHUB_STEP_SUMMARY" --report report.html
      - uses: actions/upload-artifact@v4
        if: ${{ !cancelled() }}
        with:
          name: railverify-report
          path: report.html
