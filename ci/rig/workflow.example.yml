# A GitHub Actions workflow that tests each card on a self-hosted rig, and fails unless it is READY.
#
# Each runner has a label of its own, nextest, and its rig file at /etc/batt-hil/rig.toml. The build
# happens once, elsewhere, so a rig needs no compiler. READY takes every test, and so a fixture.
name: hardware

on: workflow_dispatch

jobs:
  build:
    runs-on: ubuntu-22.04
    steps:
      - uses: actions/checkout@v4
      - uses: taiki-e/install-action@nextest
      - run: cargo nextest archive --locked -p hil-tests --archive-file suite.tar.zst
      - run: cargo build --locked --bin batt-hil && cp target/debug/batt-hil .
      # Put your own firmware's build here. The reference firmware is never READY.
      - run: cp fixtures/reference/reference.elf firmware.elf
      - uses: actions/upload-artifact@v4
        with:
          name: suite
          path: |
            suite.tar.zst
            batt-hil
            firmware.elf

  test:
    needs: build
    strategy:
      # Cancelling is safe, but a review wants every rig's results.
      fail-fast: false
      matrix:
        include:
          - { rig: rig-a, card: BAT-001 }
          - { rig: rig-b, card: BAT-003 }
    runs-on: [self-hosted, "${{ matrix.rig }}"]
    # The soak takes three days.
    timeout-minutes: 5000
    env:
      BATT_RIG: /etc/batt-hil/rig.toml
      BATT_CARD: ${{ matrix.card }}
      BATT_FIRMWARE: firmware.elf
      BATT_SOAK: 3
      BATT_OUT: results
    steps:
      - uses: actions/checkout@v4
      - uses: actions/download-artifact@v4
        with:
          name: suite
      - run: cargo-nextest nextest run --profile rig --archive-file suite.tar.zst --workspace-remap .
      - if: always()
        run: chmod +x batt-hil && ./batt-hil report results -o report.html
      - if: always()
        uses: actions/upload-artifact@v4
        with:
          name: results-${{ matrix.rig }}
          path: |
            results
            report.html
      # Tests that were skipped leave nextest green, but not this.
      - if: always()
        run: ./batt-hil report results --require-ready
