# Sourced by head.sh and worker.sh.

: "${RAY_AUTH_TOKEN:-${RAY_AUTH_TOKEN_PATH:?or RAY_AUTH_TOKEN must give the token of the cluster}}"
export RAY_AUTH_MODE=token RAY_USAGE_STATS_ENABLED=0

# Exit unless each argument is an IP address or a name that resolves.
require_resolvable() {
  local host
  command -v getent >/dev/null || return 0
  for host; do
    [[ $host =~ ^[0-9.]+$ || $host == *:* ]] || getent ahosts "$host" >/dev/null || {
      echo "The host name $host does not resolve. Check its spelling, or give an IP address." >&2
      exit 1
    }
  done
}
