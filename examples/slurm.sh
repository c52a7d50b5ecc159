#!/bin/bash
# A sweep or a bisection on several Slurm nodes. With kfactor's environment activated, on a file
# system that the nodes see:
#
#   sbatch examples/slurm.sh run spec.toml -o results.zarr
#
# It stops cleanly before the allocation ends, and the same command resumes. On one node there is
# no need for this script: `kfactor run` starts its own Ray. See docs/clusters.md.
#
#SBATCH --job-name=kfactor
#SBATCH --nodes=4
#SBATCH --ntasks-per-node=1
#SBATCH --exclusive
#SBATCH --mem=0
#SBATCH --time=24:00:00

set -euo pipefail
: "${1:?give the arguments of kfactor, as in: run spec.toml -o results.zarr}"

# A token for this job alone. srun hands it to the other nodes in the environment.
RAY_AUTH_TOKEN=$(python -c 'import secrets; print(secrets.token_hex(32))')
export RAY_AUTH_TOKEN RAY_USAGE_STATS_ENABLED=0

# Slurm runs this script on the first node. Ray's workers take the ports below 20000.
port=$((20000 + SLURM_JOB_ID % 10000))
address=$SLURMD_NODENAME:$port

# One core is left to the driver. Slurm ends Ray with the job; `ray stop` could end other jobs' too.
ray start --head --port="$port" --include-dashboard=false \
    --num-cpus=$((SLURM_CPUS_ON_NODE > 1 ? SLURM_CPUS_ON_NODE - 1 : 1)) >&2

# The sweep does not wait for these: it takes each node as it joins, and outlives any that fails.
if ((SLURM_JOB_NUM_NODES > 1)); then
    others=$((SLURM_JOB_NUM_NODES - 1))
    srun --nodes="$others" --ntasks="$others" --exclude="$SLURMD_NODENAME" \
        --cpu-bind=none --no-kill --kill-on-bad-exit=0 --wait=0 \
        bash -c 'exec ray start --block --address="$0" --num-cpus="$SLURM_CPUS_ON_NODE"' \
        "$address" >&2 &
fi

# Slurm before 23.02 does not say when the job ends. Its SIGTERM then makes the sweep commit.
if [[ -n ${SLURM_JOB_END_TIME:-} ]]; then
    left=$((SLURM_JOB_END_TIME - $(date +%s)))
    set -- "$@" --time-limit=$((left > 240 ? left - 120 : left / 2))
fi
exec kfactor "$@" --address="$address"
