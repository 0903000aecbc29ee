#!/bin/bash
# The first process of a guest. The rig's folder holds `settings`; NAME and ADDRESS come from the kernel's command line.
rig=$(dirname "$0")
source "$rig/settings"
export PATH=/usr/bin:/usr/sbin:$tools/usr/sbin:$tools/sbin:$tools/bin HOME=/var/tmp TMPDIR=/var/tmp

mount -t proc proc /proc
mount -t sysfs sys /sys
mkdir -p /dev/shm
ln -s /proc/self/fd /dev/fd
for folder in /dev/shm /run /var/lib /var/tmp; do
    mount -t tmpfs scratch "$folder"
done
mount --bind "$rig/hosts" /etc/hosts
hostname "$NAME"
ip link set lo up
ip address add "$ADDRESS/24" dev vec0
ip link set vec0 up

serve() {
    modprobe -d "$tools" nfsd
    mount /dev/ubda "$rig/shared"
    mount -t nfsd nfsd /proc/fs/nfsd
    mkdir -p /var/lib/nfs/v4recovery
    touch /var/lib/nfs/{etab,rmtab}
    echo "$lease" > /proc/fs/nfsd/nfsv4leasetime
    echo 10 | tee /proc/fs/nfsd/nfsv4gracetime > /proc/sys/fs/nfs/nlm_grace_period
    exportfs -i -o rw,sync,no_root_squash,no_subtree_check,fsid=0 "$server/24:$rig/shared"
    rpc.mountd -N 2 -N 3
    rpc.nfsd -N 3 8
}

attach() {
    modprobe -d "$tools" nfsv4
    # With so long a cache time, a client that is not made to look again keeps a stale name for the whole test.
    for _ in {1..60}; do
        mount -i -t nfs4 -o "vers=4.2,actimeo=600,addr=$server,clientaddr=$ADDRESS" "$server:/" "$rig/shared" && return
        sleep 1
    done
    return 1
}

[[ $ADDRESS == "$server" ]] && role=serve || role=attach
LD_LIBRARY_PATH=$tools/usr/lib/x86_64-linux-gnu:$tools/lib/x86_64-linux-gnu $role && exec "$python" "$rig/agent.py" "$ADDRESS"
