#!/usr/bin/env bash
# Start the head of a Ray cluster on this machine, and return once it is up.
set -euo pipefail

own_ip=${1:?usage: head.sh OWN_IP [options of ray start]}
: "${RAY_AUTH_TOKEN:-${RAY_AUTH_TOKEN_PATH:?or RAY_AUTH_TOKEN must give the token of the cluster}}"
export RAY_AUTH_MODE=token RAY_USAGE_STATS_ENABLED=0

# Without this file a head queries cloud metadata addresses, whether or not statistics are on.
[[ -e ~/ray_bootstrap_config.yaml ]] || echo '{}' >~/ray_bootstrap_config.yaml

exec ray start --head --node-ip-address="$own_ip" --port="${RKODIST_PORT:-6379}" \
  --include-dashboard=false --disable-usage-stats "${@:2}"
