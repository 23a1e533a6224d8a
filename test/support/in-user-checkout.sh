#!/usr/bin/env bash
# Lets root run a command as an ordinary user who can open /dev/fuse, in that user's own copy of
# this checkout.
# Usage: in-user-checkout.sh COMMAND...
set -euo pipefail
root=$(realpath "$(dirname "$0")/../..")
nobody=65534

work=$(mktemp -d)
trap 'rm -rf --one-file-system "$work"' EXIT
mkdir "$work/scratch" "$work/home"
cp -a "$root" "$work/home/ttyfs"
chmod 755 "$work"
chown -hR "$nobody:$nobody" "$work/home"

bash "$root/test/support/user-world.sh" "$work/scratch" \
  setpriv --reuid="$nobody" --regid="$nobody" --clear-groups -- \
  env -i -C "$work/home/ttyfs" HOME="$work/home" PATH="$PATH" \
  npm_config_update_notifier=false "$@"
