#!/usr/bin/env bash
# Gets a checkout ready: system packages, npm packages and the build, each only if it is needed.
# Usage: set-up.sh direct|fuse-native|test|test:system|test:vm    for that transport, or those tests
set -euo pipefail
cd "$(dirname "$0")/.."
purpose=$1

fail() {
  echo "ttyfs: $1" >&2
  exit 1
}

[[ $purpose != test:* || $EUID -eq 0 ]] ||
  fail "these tests need root; run: sudo env \"PATH=\$PATH\" npm run $purpose"

# What sudo makes in a user's checkout must stay that user's.
as_owner() {
  if [[ $EUID -eq 0 && ${SUDO_UID:-0} -ne 0 && $(stat -c %u .) -eq $SUDO_UID ]]; then
    HOME=$(getent passwd "$SUDO_UID" | cut -d: -f6) \
      setpriv --reuid="$SUDO_UID" --regid="${SUDO_GID:-$SUDO_UID}" --clear-groups -- "$@"
  else
    "$@"
  fi
}

# npm writes this list last, so an install that was cut short has none.
installed=node_modules/.package-lock.json

npm_packages_are_current() {
  [[ -e $installed ]] && node -e "
    const { packages } = require('./$installed');
    const lacks = ([path, { version, optional }]) =>
      path && (path in packages ? packages[path].version !== version : !optional);
    process.exit(Number(Object.entries(require('./package-lock.json').packages).some(lacks)));"
}

if ! node_version=$(node --version 2>/dev/null) || [[ ! $node_version =~ ^v([2-9][0-9]|[0-9]{3}) ]]; then
  fail "Node.js 20 or later is not on the PATH (found: ${node_version:-none}); install it"
fi

# The fuse-native package is built for x86-64 alone.
fallback=()
[[ $(uname -m) != x86_64 ]] || fallback=(fuse-native)

case $purpose in
  direct) needed=(direct) ;;
  fuse-native) needed=(fuse-native) ;;
  test) needed=(direct "${fallback[@]}" mount test) ;;
  test:system) needed=(direct "${fallback[@]}" mount test system) ;;
  test:vm) needed=(direct "${fallback[@]}" mount test vm) ;;
esac
[[ $EUID -eq 0 ]] || needed+=(mount)
scripts/system-packages.sh "${needed[@]}" || {
  [[ $purpose != direct || ${#fallback[@]} -eq 0 ]] || command -v cc >/dev/null ||
    fail 'without a C compiler, --transport fuse-native still gives cat and echo'
  exit 1
}

install_npm_packages() {
  echo 'ttyfs: installing npm packages' >&2
  if [[ -e $installed ]]; then install=(install --no-save); else install=(ci); fi
  as_owner npm "${install[@]}" --include=dev --include=optional --no-audit --no-fund >&2 ||
    fail "npm could not install the packages; see its messages above, then run 'npm ci'"
}

loads() {
  node -e "require('$1')" 2>/dev/null
}

npm_packages_are_current || install_npm_packages

# npm leaves out an optional package that fails to build, and says nothing. What it lacked, such as
# libfuse, may be there by now.
case $purpose in
  direct) optional=() ;;
  fuse-native) optional=("${fallback[@]}") ;;
  *) optional=(node-pty "${fallback[@]}") ;;
esac
for package in "${optional[@]}"; do
  [[ -d node_modules/$package ]] || install_npm_packages
  [[ $purpose == test* ]] || continue
  loads "$package" && continue
  as_owner npm rebuild --ignore-scripts=false "$package" >&2 || true
  loads "$package" ||
    fail "the tests need $package, which does not load; 'npm ci --foreground-scripts' shows why"
done

if [[ $purpose == fuse-native ]]; then
  as_owner node scripts/build.mjs --no-native
else
  as_owner node scripts/build.mjs
fi
