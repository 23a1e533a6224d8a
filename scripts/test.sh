#!/usr/bin/env bash
# `npm test`: runs the tests that are for anyone, and ends by naming the rest, also after a failure.
# Usage: test.sh [ARGUMENT...]    with the arguments of `vitest run`
set -euo pipefail
cd "$(dirname "$0")/.."

trap 'echo "The tests that need root, a daemon or a long time are in: npm run test:system"' EXIT
scripts/set-up.sh test
node_modules/.bin/vitest run --project anyone "$@"
