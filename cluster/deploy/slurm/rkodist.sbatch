#!/usr/bin/env bash
#SBATCH --job-name=rkodist
#SBATCH --nodes=4
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=16
#SBATCH --exclusive
#SBATCH --time=08:15:00
#SBATCH --no-kill
#SBATCH --requeue
#SBATCH --open-mode=append
#SBATCH --signal=B:TERM@120

# Run one rkodist command on a Ray cluster that lasts as long as the job:
#     sbatch cluster/deploy/slurm/rkodist.sbatch solve NETWORK --out RUN --time 8h
# Submit from the repository's root, or set RKODIST_DEPLOY to its cluster/deploy folder.
set -euo pipefail

: "${1:?give the arguments of rkodist, such as solve NETWORK --out RUN --time 8h}"
deploy=${RKODIST_DEPLOY:-$SLURM_SUBMIT_DIR/cluster/deploy}

# The token is new for each job, and reaches the other nodes in srun's environment only.
RAY_AUTH_TOKEN=$(od -An -N32 -tx1 /dev/urandom | tr -d ' \n')
export RAY_AUTH_TOKEN RAY_AUTH_MODE=token RAY_USAGE_STATS_ENABLED=0

# The first IPv4 address of a name. Loopback, which /etc/hosts may give, serves only a job of one node.
resolve() {
  { getent ahostsv4 "$1" || true; } |
    awk -v nodes="${#nodes[@]}" '!found && (nodes == 1 || $1 !~ /^127\./) { print $1; found = 1 }'
}

# Slurm's name for a node need not be a host name. Its NodeAddr then says where the node is.
ip_of() {
  local ip
  ip=$(resolve "$1")
  if [[ -z $ip && $(scontrol show node "$1") =~ NodeAddr=([^[:space:]]+) ]]; then
    ip=$(resolve "${BASH_REMATCH[1]}")
  fi
  if [[ -z $ip ]]; then
    echo "The node name $1 does not resolve to an IPv4 address that other nodes can reach, nor does" \
      "its NodeAddr. Correct DNS or /etc/hosts, or leave the node out with sbatch --exclude=$1." >&2
    return 1
  fi
  echo "$ip"
}

# Resolve every node before Ray starts on any.
nodes=($(scontrol show hostnames "$SLURM_JOB_NODELIST"))
ips=()
for node in "${nodes[@]}"; do
  ip=$(ip_of "$node")
  ips+=("$ip")
done
head_ip=$(ip_of "$SLURMD_NODENAME")

"$deploy/vm/head.sh" "$head_ip" --num-cpus="$SLURM_CPUS_PER_TASK"

# A step for each node, so that the loss of one leaves the others running.
for i in "${!nodes[@]}"; do
  [[ ${nodes[i]} == "$SLURMD_NODENAME" ]] && continue
  srun --nodes=1 --ntasks=1 --nodelist="${nodes[i]}" --cpus-per-task="$SLURM_CPUS_PER_TASK" --export=ALL \
    "$deploy/vm/worker.sh" "$head_ip" "${ips[i]}" --num-cpus="$SLURM_CPUS_PER_TASK" --block &
done

# A requeued job keeps its id, and so resumes its run. With exec, Slurm's warning signal goes to
# rkodist, which saves a checkpoint.
exec "$deploy/restartable.py" "$SLURM_JOB_ID" "$@" --address "$head_ip:${RKODIST_PORT:-6379}"
