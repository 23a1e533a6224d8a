#!/usr/bin/env bash
# A user's script that leans on every command, option and path. It runs in an empty folder.
set -euo pipefail
here=$(dirname "$0")

ttyfs --version >/dev/null
ttyfs mount tty --daemon --board "$here/board.yaml" --ports 4 --wire ttyS0=ttyS1 --raw \
  --baud 19200 --clock 1843200 --speed max --transport direct >/dev/null
trap 'ttyfs unmount --dir tty' EXIT

for command in remove probe suspend resume; do ttyfs "$command" ttyS2 --dir tty; done
export TTYFS_DIR=$PWD/tty
ttyfs wire ttyS2=loop
ttyfs inject ttyS2 drop --count 2
ttyfs inject ttyS2 noise=0 --seed 1
# shellcheck disable=SC2016
ttyfs run --dir tty -- sh -c 'exec 3<>"$TTYFS_DIR/ttyS2"; echo ..hello >&3; head -c6 <&3'
ttyfs unwire ttyS2
cat tty/sys/class/tty/ttyS0/{dev,uartclk} tty/sys/devices/platform/pxa2xx-uart.0/modalias
head -1 tty/proc/tty/driver/'PXA serial'
grep -c /dev/ttyS tty/proc/tty/drivers
echo pxa2xx-uart.3 >tty/sys/bus/platform/drivers/pxa2xx-uart/unbind
echo tty/ttyS*
