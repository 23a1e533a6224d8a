#!/usr/bin/env bash
# Installs what is missing, builds if the source has changed, and becomes `ttyfs mount`.
# Usage: ./mount.sh [DIR] [options]    --help lists the options
set -euo pipefail
root=$(dirname "$(realpath "$0")")

transport=direct
previous=
for arg in "$@"; do
  [[ "$previous $arg" != '--transport fuse-native' && $arg != --transport=fuse-native ]] ||
    transport=fuse-native
  previous=$arg
done

"$root/scripts/set-up.sh" "$transport" </dev/null
exec node "$root/dist/cli/main.js" mount "$@"
