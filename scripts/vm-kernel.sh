#!/usr/bin/env bash
# Unpacks one of Debian's kernels into the user's cache, with an initramfs for the tests' virtual
# machine, and prints that folder. Nothing is installed on this machine.
# Usage: vm-kernel.sh oldest|newest    of the series that apt offers
set -euo pipefail
cd "$(dirname "$0")/.."
PATH=$PATH:/usr/sbin:/sbin

init=$PWD/test/support/vm/init.sh
cache=${XDG_CACHE_HOME:-$HOME/.cache}/ttyfs-vm
folder=$cache/$1-$(cat "$init" scripts/vm-kernel.sh | cksum | cut -d' ' -f1)
mkdir -p "$cache"
exec 9>"$cache/lock"
flock 9

fail() {
  echo "ttyfs: $1" >&2
  exit 1
}

# The latest build of that series. Those for clouds and for real time have a word before the end.
package_of() {
  local all series
  all=$(apt-cache pkgnames linux-image- | grep -E '^linux-image-[0-9.]+(-[0-9]+|\+deb[0-9]+(\+[0-9]+)?)-amd64$' | sort -V) ||
    return 1
  [[ $1 == oldest ]] && series=$(head -1 <<<"$all" | cut -d. -f1,2). || series=
  grep -F -- "$series" <<<"$all" | tail -1
}

unpack() {
  local package version module
  [[ $EUID -ne 0 ]] || apt-get -qq update || true
  package=$(package_of "$1") || fail "apt knows no Debian kernel for amd64; run 'sudo apt-get update'"
  version=${package#linux-image-}
  echo "ttyfs: fetching $package for the virtual machine"
  apt-get -qq -o APT::Sandbox::User=root download "$package" || fail "apt could not fetch $package"
  dpkg-deb --extract ./*.deb root
  rm ./*.deb
  [[ -d root/lib ]] || ln -s usr/lib root/lib
  depmod --basedir root "$version"
  ln -s "root/boot/vmlinuz-$version" vmlinuz
  ln -s root/lib/modules modules

  # Only what it takes to reach this machine's files. The guest finds its other modules there.
  mkdir -p early/{bin,modules}
  for module in $(modprobe --dirname root --set-version "$version" --show-depends \
    --all virtio_pci virtio_console 9pnet_virtio 9p overlay | awk '$1 == "insmod" && !seen[$2]++ { print $2 }'); do
    xz --decompress --force --stdout "$module" >"early/modules/$(basename "$module" .xz)"
    basename "$module" .xz >>early/modules/order
  done
  cp /bin/busybox early/bin/
  install -m 755 "$init" early/init
  (cd early && find . | cpio --quiet --create --format=newc) >initramfs
}

if [[ ! -d $folder ]]; then
  rm -rf "$cache/partial"
  mkdir "$cache/partial"
  cd "$cache/partial"
  unpack "$1" >&2
  mv "$cache/partial" "$folder"
fi
echo "$folder"
