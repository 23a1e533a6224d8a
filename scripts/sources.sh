#!/usr/bin/env bash
# Runs a tool on all of the checkout's C files, or on all of its shell scripts.
# Usage: sources.sh c|shell TOOL...
set -euo pipefail
cd "$(dirname "$0")/.."

case $1 in
  c) patterns=('*.c' '*.h') ;;
  shell) patterns=('*.sh' .ci/run) ;;
esac
git ls-files -z --cached --others --exclude-standard -- "${patterns[@]}" | xargs -0 "${@:2}"
