#!/usr/bin/env bash
# Sends one command to a modem, prints the answer, and fails unless it ends in OK.
# It works on a real port as it does on one of ttyfs's:
#
#   ttyfs run --dev --wire ttyS0=device:modem -- examples/shell/ask-modem.sh /dev/ttyS0 ATI
set -euo pipefail
port=${1:?give a port} command=${2:?give a command}

# The port stays open throughout, since a closed one loses what it is sent.
exec 3<>"$port"
stty 115200 raw -echo <&3
printf '%s\r' "$command" >&3

while IFS= read -r -t "${TIMEOUT:-5}" line <&3; do
  line=${line//$'\r'/}
  case $line in
    '' | "$command") ;;
    OK) exit 0 ;;
    ERROR) echo "the modem refused $command" >&2 && exit 1 ;;
    *) echo "$line" ;;
  esac
done
echo "no answer from $port" >&2
exit 1
