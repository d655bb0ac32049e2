#!/usr/bin/env bash
# Add this machine to a Ray cluster. A running solve starts to use it.
set -euo pipefail

usage='usage: worker.sh HEAD_IP OWN_IP [options of ray start]'
head_ip=${1:?$usage} own_ip=${2:?$usage}
source "$(dirname "${BASH_SOURCE[0]}")/common.sh"
require_resolvable "$head_ip" "$own_ip"

exec ray start --address="$head_ip:${RKODIST_PORT:-6379}" --node-ip-address="$own_ip" \
  --disable-usage-stats "${@:3}"
