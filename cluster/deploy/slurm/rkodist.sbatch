#!/usr/bin/env bash
#SBATCH --job-name=rkodist
#SBATCH --nodes=4
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=16
#SBATCH --exclusive
#SBATCH --time=08:15:00
#SBATCH --no-kill
#SBATCH --signal=B:TERM@120

# Run one rkodist command on a Ray cluster that lasts as long as the job:
#     sbatch cluster/deploy/slurm/rkodist.sbatch solve NETWORK --out RUN --time 8h
# Submit from the repository's root, or set RKODIST_DEPLOY to its cluster/deploy folder.
set -euo pipefail

: "${1:?give the arguments of rkodist, such as solve NETWORK --out RUN --time 8h}"
scripts=${RKODIST_DEPLOY:-$SLURM_SUBMIT_DIR/cluster/deploy}/vm

# The token is new for each job, and reaches the other nodes in srun's environment only.
RAY_AUTH_TOKEN=$(od -An -N32 -tx1 /dev/urandom | tr -d ' \n')
export RAY_AUTH_TOKEN RAY_AUTH_MODE=token RAY_USAGE_STATS_ENABLED=0

ip_of() { getent ahostsv4 "$1" | awk 'NR == 1 { print $1 }'; }

head_ip=$(ip_of "$SLURMD_NODENAME")
"$scripts/head.sh" "$head_ip" --num-cpus="$SLURM_CPUS_PER_TASK"

# A step for each node, so that the loss of one leaves the others running.
for node in $(scontrol show hostnames "$SLURM_JOB_NODELIST"); do
  [[ $node == "$SLURMD_NODENAME" ]] && continue
  srun --nodes=1 --ntasks=1 --nodelist="$node" --cpus-per-task="$SLURM_CPUS_PER_TASK" --export=ALL \
    "$scripts/worker.sh" "$head_ip" "$(ip_of "$node")" --num-cpus="$SLURM_CPUS_PER_TASK" --block &
done

# With exec, Slurm's warning signal goes to rkodist, which saves a checkpoint.
exec rkodist "$@" --address "$head_ip:${RKODIST_PORT:-6379}"
