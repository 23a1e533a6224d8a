#!/usr/bin/env bash
# Unpacks Debian's Docker into the user's cache, for the tests' virtual machine, and prints that
# folder. Installing it would start a service here, and clash with any other Docker.
set -euo pipefail

packages=(docker.io containerd runc apparmor)
cache=${XDG_CACHE_HOME:-$HOME/.cache}/ttyfs-vm
folder=$cache/docker-$(cksum <<<"${packages[*]}" | cut -d' ' -f1)
mkdir -p "$cache"
exec 9>"$cache/docker.lock"
flock 9

download() { apt-get -qq -o APT::Sandbox::User=root download "${packages[@]}" >&2; }

if [[ ! -d $folder ]]; then
  rm -rf "$folder.partial"
  mkdir "$folder.partial"
  cd "$folder.partial"
  download || { apt-get -qq update >&2 && download; }
  for package in ./*.deb; do dpkg-deb --extract "$package" root; done
  mv root "$folder"
  rm -r "$folder.partial"
fi
echo "$folder"
