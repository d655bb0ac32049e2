#!/usr/bin/env bash
# Start the head of a Ray cluster on this machine, and return once it is up.
set -euo pipefail

own_ip=${1:?usage: head.sh OWN_IP [options of ray start]}
source "$(dirname "${BASH_SOURCE[0]}")/common.sh"
require_resolvable "$own_ip"

# Without this file a head queries cloud metadata addresses, whether or not statistics are on.
[[ -e ~/ray_bootstrap_config.yaml ]] || echo '{}' >~/ray_bootstrap_config.yaml

exec ray start --head --node-ip-address="$own_ip" --port="${RKODIST_PORT:-6379}" \
  --include-dashboard=false --disable-usage-stats "${@:2}"
