name: platforms

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  test-and-build:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { platform: linux-x86-64, runner: ubuntu-24.04 }
          - { platform: linux-arm64, runner: ubuntu-24.04-arm }
          - { platform: macos-arm64, runner: macos-15 }
          - { platform: windows-x86-64, runner: windows-2025 }
    runs-on: ${{ matrix.runner }}
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"

      - name: Test the library, the readers and the commands
        run: cargo test --locked

      - name: Build the commands and the C library
        run: |
          cargo install --locked --path tools/cli --root dist --no-track --target-dir target
          c/install dist

      # On Linux this compiles in a manylinux container, so that the wheel needs no glibc as new as the runner's.
      - name: Build the wheel
        uses: PyO3/maturin-action@v1
        with:
          manylinux: "2_28"
          args: --release --locked --target-dir target/wheel --out dist/wheels

      - name: Try what was built
        run: |
          dist/bin/khi build examples/sample/packages.npy --attributes examples/sample/packages.csv \
              --id name --metric cosine -o packages.khi
          dist/bin/khi-inspect verify packages.khi
          python -m pip install dist/wheels/*.whl
          python -I -c 'import khi; assert khi.open("packages.khi").search_like("gimp", 3)'

      - name: Take the fingerprint of files and answers
        run: cargo run --locked --quiet --example fingerprint | tail -n +2 >fingerprint.txt

      # An artifact keeps neither run bits nor links, but an archive in it does.
      - run: tar -czf khi-${{ matrix.platform }}.tar.gz -C dist .
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.platform }}
          path: |
            khi-${{ matrix.platform }}.tar.gz
            fingerprint.txt

  # These suites need Linux.
  bindings:
    strategy:
      fail-fast: false
      matrix:
        runner: [ubuntu-24.04, ubuntu-24.04-arm]
    runs-on: ${{ matrix.runner }}
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - run: tools/check c python

  npm:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - uses: actions/setup-node@v4
        with:
          node-version: 20
      - run: tools/check js && npm pack ./js
      - uses: actions/upload-artifact@v4
        with:
          name: npm
          path: khi-index-*.tgz

  same-bytes:
    needs: test-and-build
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/download-artifact@v5
      - run: diff --from-file linux-x86-64/fingerprint.txt ./*/fingerprint.txt
