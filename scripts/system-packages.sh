#!/usr/bin/env bash
# Installs the system packages that are missing, through apt when it may; else prints the command.
# Usage: system-packages.sh GROUP...
set -euo pipefail

# Each row is a group, a Debian package, and the program or file that shows it to be there.
packages='
mount        fuse3              fusermount3
direct       gcc                cc
direct       libc6-dev          /usr/include/stdio.h
fuse-native  libfuse2           /usr/lib*/libfuse.so.2 /usr/lib/*/libfuse.so.2 /lib/*/libfuse.so.2
test         fish               fish
test         libmodbus-dev      /usr/include/modbus/modbus.h
test         libserialport-dev  /usr/include/libserialport.h
test         lrzsz              sz
test         minicom            minicom
test         musl-tools         musl-gcc
test         picocom            picocom
test         procps             ps
test         python3            /usr/bin/python3
test         python3-pytest     /usr/lib/python3*/*-packages/pytest
test         python3-serial     /usr/lib/python3*/*-packages/serial
test         screen             screen
test         setserial          setserial
test         sigrok-cli         sigrok-cli
test         socat              socat
test         strace             strace
test         util-linux         setpriv
test         zsh                zsh
test-x86_64  gcc-multilib       /usr/lib/gcc/*/*/32/libgcc.a
system       bubblewrap         bwrap
system       chromium           chromium
system       g++                g++
system       git                git
system       gpsd               gpsd
system       iproute2           ip
system       make               make
system       ser2net            ser2net
system       sredird            sredird
system       udev               udevadm
system-x86_64 clang             clang
system-x86_64 libc6-dev-arm64-cross /usr/aarch64-linux-gnu/include/stdio.h
system-x86_64 libgcc-12-dev-arm64-cross /usr/lib/gcc-cross/aarch64-linux-gnu/*/libgcc.a
system-x86_64 lld               ld.lld
system-x86_64 qemu-user         qemu-aarch64
vm           busybox-static     /usr/share/doc/busybox-static
vm           cpio               cpio
vm           kmod               depmod
vm           libdevmapper1.02.1 /usr/lib/*/libdevmapper.so.1.02.1 /lib/*/libdevmapper.so.1.02.1
vm           libseccomp2        /usr/lib/*/libseccomp.so.2 /lib/*/libseccomp.so.2
vm           login              login
vm           qemu-system-x86    qemu-system-x86_64
vm           sudo               sudo
vm           udev               udevadm
vm           xz-utils           xz
lint         clang-format       clang-format
lint         shellcheck         shellcheck
'

# The services that come with a package. The tests start these daemons by themselves.
declare -A services=([gpsd]='gpsd.service gpsd.socket' [ser2net]='ser2net.service')

is_present() {
  local sign
  for sign in "$@"; do
    case $sign in
      /*) compgen -G "$sign" >/dev/null && return ;;
      *) PATH=$PATH:/usr/sbin:/sbin command -v "$sign" >/dev/null && return ;;
    esac
  done
  return 1
}

missing=()
while read -r -a row; do
  [[ ${#row[@]} -gt 0 && " $* " == *" ${row[0]%"-$(uname -m)"} "* ]] || continue
  is_present "${row[@]:2}" || missing+=("${row[1]}")
done <<<"$packages"
[[ ${#missing[@]} -gt 0 ]] || exit 0

give_up() {
  echo "ttyfs: $1; run: sudo apt-get install ${missing[*]}" >&2
  exit 1
}

command -v apt-get >/dev/null || give_up "system packages are missing, here by Debian's names"
as_root=()
if [[ $EUID -ne 0 ]]; then
  sudo -n true 2>/dev/null || give_up 'system packages are missing'
  as_root=(sudo -n)
fi
apt=("${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=120)

echo "ttyfs: installing ${missing[*]}" >&2
if command -v systemctl >/dev/null; then
  # apt does not start a masked service, and nor does the next boot.
  for package in "${missing[@]}"; do
    read -r -a units <<<"${services[$package]-}"
    [[ ${#units[@]} -gt 0 ]] || continue
    "${as_root[@]}" systemctl --quiet mask "${units[@]}" >&2 ||
      give_up "the service of $package could not be masked"
    echo "ttyfs: $package's service is kept off; to use it: systemctl unmask ${units[*]}" >&2
  done
fi
# One source that is out of reach fails the update, and may not be the one that is needed.
"${apt[@]}" update >&2 || true
"${apt[@]}" install -y --no-install-recommends "${missing[@]}" >&2 </dev/null ||
  give_up 'apt could not install the system packages'
