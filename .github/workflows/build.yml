name: Build and test

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  wheels:
    name: Wheel on ${{ matrix.runner }}
    runs-on: ${{ matrix.runner }}
    strategy:
      fail-fast: false
      matrix:
        runner: [ubuntu-24.04, ubuntu-24.04-arm, windows-2025, windows-11-arm, macos-15-intel, macos-15]
    steps:
      - uses: actions/checkout@v5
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

  checks:
    name: All checks
    # The real files are not part of the project, and a fork's pull request is given no secrets.
    if: ${{ !github.event.pull_request.head.repo.fork }}
    runs-on: ubuntu-24.04
    container:
      image: debian:12
      options: --privileged  # GIMP 3 runs in a folder of its own, with mounts
    timeout-minutes: 90
    env:
      PHOTOCD_SAMPLES: /samples
    steps:
      - uses: actions/checkout@v5
      - name: Fetch the real files
        env:
          SAMPLES_URL: ${{ secrets.SAMPLES_URL }}
        run: |
          : "${SAMPLES_URL:?must be set as a secret; see docs/development.md}"
          apt-get update -qq && apt-get install -y -qq --no-install-recommends ca-certificates curl bzip2
          mkdir "$PHOTOCD_SAMPLES"
          curl --fail --silent --show-error --location --output /tmp/samples.tar.gz "$SAMPLES_URL"
          tar -xzf /tmp/samples.tar.gz -C "$PHOTOCD_SAMPLES"
      - uses: mamba-org/setup-micromamba@v2
      - run: .ci/run
      - uses: actions/upload-artifact@v4
        with:
          name: photocd.html
          path: photocd.html
          if-no-files-found: error

  pages:
    name: Publish photocd.html
    if: ${{ github.ref == 'refs/heads/main' && vars.PUBLISH_PAGE == 'true' }}
    needs: checks
    runs-on: ubuntu-24.04
    permissions:
      pages: write
      id-token: write
    environment: github-pages
    steps:
      - uses: actions/download-artifact@v4
        with:
          name: photocd.html
          path: site
      - run: cp site/photocd.html site/index.html
      - uses: actions/upload-pages-artifact@v3
        with:
          path: site
      - uses: actions/deploy-pages@v4
