name: Build and test

on:
  push:
    branches: [main]
    tags: ["v*"]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  wheels:
    name: Wheel on ${{ matrix.runner }}
    runs-on: ${{ matrix.runner }}
    permissions:
      contents: write  # for a release
    strategy:
      fail-fast: false
      matrix:
        runner: [ubuntu-24.04, ubuntu-24.04-arm, windows-2025, windows-11-arm, macos-15-intel, macos-15]
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - uses: actions/setup-python@v6
        with:
          python-version: "3.13"
      - run: python -m pip install "cibuildwheel==4.*"
      - run: python -m cibuildwheel --output-dir wheelhouse
      - uses: actions/upload-artifact@v4
        with:
          name: wheel-${{ matrix.runner }}
          path: wheelhouse/*.whl
          if-no-files-found: error
      - name: Attach it to the release
        if: ${{ github.ref_type == 'tag' }}
        shell: bash
        env:
          GH_TOKEN: ${{ github.token }}
        run: .github/attach wheelhouse/*.whl

  page:
    name: photocd.html
    runs-on: ubuntu-24.04
    permissions:
      contents: write  # for a release
      pages: write
      id-token: write
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - uses: mamba-org/setup-micromamba@v2
      - run: tools/build_page.sh
      - uses: actions/upload-artifact@v4
        with:
          name: photocd.html
          path: photocd.html
          if-no-files-found: error
      - name: Attach it to the release
        if: ${{ github.ref_type == 'tag' }}
        env:
          GH_TOKEN: ${{ github.token }}
        run: .github/attach photocd.html
      - name: See whether Pages is switched on
        id: pages
        if: ${{ github.ref == 'refs/heads/main' }}
        env:
          GH_TOKEN: ${{ github.token }}
        run: |
          if [[ $(gh api "repos/$GITHUB_REPOSITORY/pages" --jq .build_type) == workflow ]]; then
            mkdir site && cp photocd.html site/ && cp photocd.html site/index.html
            echo "on=true" >> "$GITHUB_OUTPUT"
          fi
      - if: ${{ steps.pages.outputs.on }}
        uses: actions/upload-pages-artifact@v3
        with:
          path: site
      - if: ${{ steps.pages.outputs.on }}
        uses: actions/deploy-pages@v4

  checks:
    name: All checks
    runs-on: ubuntu-24.04
    container:
      image: debian:12
      options: --privileged  # GIMP 3 runs in a folder of its own, with mounts
    timeout-minutes: 90
    env:
      PHOTOCD_SAMPLES: /samples
    steps:
      - uses: actions/checkout@v5
      # The real files are not part of the project. Without them, the tests that need them are skipped.
      - name: Fetch the real files, if there is an address for them
        env:
          SAMPLES_URL: ${{ secrets.SAMPLES_URL }}
        run: |
          apt-get update -qq && apt-get install -y -qq --no-install-recommends ca-certificates curl bzip2
          if [ -n "$SAMPLES_URL" ]; then
            mkdir "$PHOTOCD_SAMPLES"
            curl --fail --silent --show-error --location --output /tmp/samples.tar.gz "$SAMPLES_URL"
            tar -xzf /tmp/samples.tar.gz -C "$PHOTOCD_SAMPLES"
          fi
      - uses: mamba-org/setup-micromamba@v2
      - run: .ci/run
