#!/usr/bin/env bash
# Unpacks a Debian kernel into a folder, with no install: its image, and the modules that a guest needs.
set -euo pipefail
version=$1 folder=$2
package=$(apt-cache pkgnames "linux-image-$version." | grep -E '[0-9]-amd64$' | sort -V | tail -1) || {
  echo "apt knows no Linux $version; Debian 12 has 6.1 and 6.12, after apt-get update" >&2
  exit 1
}
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
(cd "$scratch" && apt-get download -qq -o APT::Sandbox::User=root "$package")
dpkg-deb --fsys-tarfile "$scratch"/*.deb | tar -x -C "$scratch"
mkdir -p "$folder/modules"
wanted='virtio|virtio_(ring|pci.*|net)|(net_)?failover|9p|9pnet(_virtio)?|netfs|fscache|dimlib'
find "$scratch" -regextype posix-extended -regex ".*/($wanted)\.ko(\.xz)?" -exec cp -t "$folder/modules" {} +
find "$folder/modules" -name '*.xz' -exec unxz -f {} +
cp "$scratch"/boot/vmlinuz-* "$folder/vmlinuz"
