#!/usr/bin/env bash
# Brings dist/ up to date, and does nothing if it is. Types are left to `npm run typecheck`.
# With --no-native it leaves out the C parts.
set -euo pipefail
cd "$(dirname "$0")/.."

# The stamp bears the time at which the build began, so an edit during a build is not missed.
refresh() {
  local stamp=build/$1.stamp output=$2 build=$3
  shift 3
  if [[ -e $stamp && -e $output && -z $(find "$@" -newer "$stamp" -print -quit) ]]; then return; fi
  mkdir -p build
  touch "$stamp.$$"
  "$build" >&2 || { rm -f "$stamp.$$" && exit 1; }
  mv "$stamp.$$" "$stamp"
}

typescript() {
  echo 'ttyfs: building'
  node node_modules/typescript/bin/tsc --noCheck --declaration false && node scripts/bundle.mjs
}

native() {
  node scripts/build-native.mjs
}

refresh typescript dist/cli/main.js typescript src tsconfig.json package-lock.json scripts/bundle.mjs
[[ ${1-} == --no-native ]] || refresh native dist/native native src scripts/build-native.mjs
