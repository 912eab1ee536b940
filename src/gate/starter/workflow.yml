# Set the repository variables RAILVERIFY_ARCHIVE and RAILVERIFY_SHA256 to the URL and the checksum of a release archive.
# Or set RAILVERIFY_GIT to a git URL, to build railverify from it.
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
        if: ${{ !vars.RAILVERIFY_ARCHIVE }}
        with:
          path: ~/.railverify
          key: railverify-${{ runner.os }}-${{ github.run_id }}
          restore-keys: railverify-${{ runner.os }}-
      - name: Install railverify
        env:
          RAILVERIFY_ARCHIVE: ${{ vars.RAILVERIFY_ARCHIVE }}
          RAILVERIFY_SHA256: ${{ vars.RAILVERIFY_SHA256 }}
          RAILVERIFY_GIT: ${{ vars.RAILVERIFY_GIT }}
        run: |
          root=$HOME/.railverify
          INSTALL
          echo "$root/bin" >> "$GITHUB_PATH"
      - name: Run the gate
        run: railverify gate --format github --save "markdown=$GITHUB_STEP_SUMMARY" --report report.html
      - uses: actions/upload-artifact@v4
        if: ${{ !cancelled() }}
        with:
          name: railverify-report
          path: report.html
