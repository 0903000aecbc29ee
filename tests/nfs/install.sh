#!/bin/bash
# Unpacks User-Mode Linux and the NFS tools into the folder $1. Installing them would start services on this machine.
set -euo pipefail
mkdir -p "$1" && cd "$1"
[[ -e installed ]] && exit

apt-get update -qq
DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends e2fsprogs iproute2 util-linux
mkdir -p packages/partial root
apt-get install -y -qq --download-only --reinstall --no-install-recommends -o Dir::Cache::archives="$PWD/packages" \
    user-mode-linux nfs-common nfs-kernel-server kmod
for package in packages/*.deb; do
    dpkg --extract "$package" root
done
mkdir -p root/lib/modules
cp -r root/usr/lib/uml/modules/* root/lib/modules/
ln -sf kmod root/bin/modprobe
rm -r packages
touch installed
