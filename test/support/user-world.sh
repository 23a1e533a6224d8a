#!/usr/bin/env bash
# Runs a command, as root, in a private mount namespace that is set up like a desktop: anybody may
# open /dev/fuse, and reach this checkout and Node. Nothing changes outside.
# Usage: user-world.sh SCRATCH COMMAND...    where SCRATCH is an empty folder
set -euo pipefail
if [[ $1 != --inside ]]; then
  exec unshare --mount --propagation private bash "$0" --inside "$@"
fi
scratch=$2
shift 2

mount -t tmpfs -o mode=700 scratch "$scratch"
mknod -m 666 "$scratch/fuse" c 10 229
mount --bind "$scratch/fuse" /dev/fuse

# Covers each folder on the way to $1 that others may not enter with an open one of the same content.
open_way_to() {
  local folder=$1 original entry
  [[ $folder == / ]] && return
  open_way_to "$(dirname "$folder")"
  [[ $(stat -c %A "$folder") == *[xt] ]] && return
  original=$(mktemp -d -p "$scratch")
  mount --rbind "$folder" "$original"
  mount -t tmpfs -o mode=755 open "$folder"
  for entry in "$original"/*; do
    if [[ -d $entry ]]; then mkdir "$folder/${entry##*/}"; else touch "$folder/${entry##*/}"; fi
    [[ ! -e $entry ]] || mount --rbind "$entry" "$folder/${entry##*/}"
  done
}
open_way_to "$(realpath "$(dirname "$0")/../..")"
open_way_to "$(dirname "$(realpath "$(command -v node)")")"

exec "$@"
