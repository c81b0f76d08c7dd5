# shellcheck shell=bash
# Sourced by the scripts here: moves to the top of the checkout, and sets up nextest and Python tools.
cd "$(dirname "${BASH_SOURCE[0]}")/.." || exit

if ! cargo nextest --version >/dev/null 2>&1; then
  cargo install --locked cargo-nextest
fi

venv=$PWD/target/venv
if ! cmp -s ci/requirements.txt "$venv/requirements.txt"; then
  python3 -m venv --clear "$venv"
  "$venv/bin/pip" install --quiet --requirement ci/requirements.txt
  cp ci/requirements.txt "$venv/requirements.txt"
fi
export PATH=$venv/bin:$PATH PYTHONPATH=$PWD/ci

# The tests choose their own bench, so a shell that is set up for a rig must not reach them.
unset "${!BATT_@}"
