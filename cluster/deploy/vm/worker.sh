#!/usr/bin/env bash
# Add this machine to a Ray cluster. A solve that is under way takes it up.
set -euo pipefail

usage='usage: worker.sh HEAD_IP OWN_IP [options of ray start]'
head_ip=${1:?$usage} own_ip=${2:?$usage}
: "${RAY_AUTH_TOKEN:-${RAY_AUTH_TOKEN_PATH:?or RAY_AUTH_TOKEN must give the token of the cluster}}"
export RAY_AUTH_MODE=token RAY_USAGE_STATS_ENABLED=0

exec ray start --address="$head_ip:${RKODIST_PORT:-6379}" --node-ip-address="$own_ip" \
  --disable-usage-stats "${@:3}"
