# A GitHub Actions workflow that divides the suite among self-hosted rigs.
#
# Each runner has a label of its own, nextest, and its rig file at /etc/batt-hil/rig.toml. The build
# happens once, elsewhere, so a rig needs no compiler.
name: hardware

on: workflow_dispatch

jobs:
  build:
    runs-on: ubuntu-22.04
    steps:
      - uses: actions/checkout@v4
      - uses: taiki-e/install-action@nextest
      - run: cargo nextest archive --locked -p hil-tests --archive-file suite.tar.zst
      # Put your own firmware's build here. The reference firmware is never READY.
      - run: cp fixtures/reference/reference.elf firmware.elf
      - uses: actions/upload-artifact@v4
        with:
          name: suite
          path: |
            suite.tar.zst
            firmware.elf

  test:
    needs: build
    strategy:
      # Cancelling is safe, but a review wants every rig's results.
      fail-fast: false
      matrix:
        # One card of each rig. With several, the tests' names would carry serials that differ from
        # rig to rig, and the partitions would no longer add up to the suite.
        include:
          - { rig: rig-a, card: BAT-001, partition: 1/2 }
          - { rig: rig-b, card: BAT-003, partition: 2/2 }
    runs-on: [self-hosted, "${{ matrix.rig }}"]
    timeout-minutes: 120
    env:
      BATT_RIG: /etc/batt-hil/rig.toml
      BATT_CARD: ${{ matrix.card }}
      BATT_FIRMWARE: firmware.elf
      BATT_OUT: results
    steps:
      - uses: actions/checkout@v4
      - uses: actions/download-artifact@v4
        with:
          name: suite
      - run: >
          cargo-nextest nextest run --profile rig --archive-file suite.tar.zst --workspace-remap .
          --partition hash:${{ matrix.partition }}
      - if: always()
        uses: actions/upload-artifact@v4
        with:
          name: results-${{ matrix.rig }}
          path: results
