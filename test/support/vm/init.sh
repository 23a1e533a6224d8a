#!/bin/busybox sh
# shellcheck shell=dash
# The virtual machine's first process. The guest's root is the host's, with changes kept in memory.
set -e
/bin/busybox --install -s /bin
mkdir -p /host /changes /new
while read -r module; do insmod "/modules/$module"; done </modules/order

share() { mount -t 9p -o ro,trans=virtio,version=9p2000.L,msize=512000,cache=loose "$1" "$2"; }
share host /host
mount -t tmpfs -o mode=755 changes /changes
mkdir /changes/upper /changes/work
mount -t overlay -o lowerdir=/host,upperdir=/changes/upper,workdir=/changes/work root /new

cd /new
mount -t proc proc proc
mount -t sysfs sysfs sys
mount -t devtmpfs devtmpfs dev
mount -t tmpfs -o mode=755 run run
mkdir -p dev/pts dev/shm usr/lib/modules run/harness
mkdir -m 1777 run/lock
mount -t devpts -o gid=5,mode=620,ptmxmode=666 devpts dev/pts
mount -t tmpfs shm dev/shm
share modules usr/lib/modules
share harness run/harness
ln -s /proc/self/fd dev/fd
ln -s fd/0 dev/stdin
ln -s fd/1 dev/stdout
ln -s fd/2 dev/stderr
ip link set lo up
hostname localhost

# The shell stays as process 1, to collect orphans. After a chroot, user namespaces would be refused.
exec switch_root /new /bin/bash -c '/usr/bin/python3 -IS /run/harness/agent.py; exit'
