# Builds the wheels and the source archive of a release, and publishes nothing. It has not been run.
name: wheels

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

jobs:
  wheel:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-24.04, ubuntu-24.04-arm, macos-15, macos-15-intel, windows-2025]
    runs-on: ${{ matrix.os }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - uses: PyO3/maturin-action@v1
        env:
          # A wheel without the editor's page fails the build.
          UELC_REQUIRE_ALL: "1"
        with:
          args: --release --out dist
          manylinux: "2_28"
          docker-options: -e UELC_REQUIRE_ALL
          before-script-linux: dnf module install -y nodejs:20
      - name: Run the installed command
        shell: bash
        run: |
          pip install dist/*.whl
          uelc run --model fixtures/shop/model.json --load fixtures/shop/rows.sql --entity order
      - uses: actions/upload-artifact@v4
        with:
          name: wheel-${{ matrix.os }}
          path: dist

  source:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v4
      - uses: PyO3/maturin-action@v1
        with:
          command: sdist
          args: --out dist
      - uses: actions/upload-artifact@v4
        with:
          name: source
          path: dist
