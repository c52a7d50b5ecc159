#!/bin/bash
# One part of a sweep or a bisection, as one task of a job array. With kfactor's environment
# activated, on a file system that the nodes see:
#
#   Slurm      sbatch --array=0-63 examples/array.sh 64 parts run spec.toml
#   PBS        qsub -V -J 0-63 -- "$PWD/examples/array.sh" 64 parts run spec.toml
#   HTCondor   executable = examples/array.sh; arguments = 64 parts run spec.toml;
#              getenv = true; environment = KFACTOR_PART=$(Process); queue 64
#
# Each task writes parts/part-I.zarr, and a task that is submitted again resumes. Then:
#
#   kfactor merge parts/part-*.zarr -o results.zarr
#
# Further arguments, such as --plugin or --time-limit, go to kfactor. See docs/how-to/job-arrays.md.
#
#SBATCH --job-name=kfactor
#SBATCH --ntasks=1
#SBATCH --cpus-per-task=1
#SBATCH --mem=2G
#SBATCH --time=24:00:00

set -euo pipefail
usage="give the number of parts, their folder, and the command, as in: 64 parts run spec.toml"
# The number is given, since an array that only repeats some tasks has another length.
parts=${1:?$usage} folder=${2:?$usage}
: "${3:?$usage}"
shift 2

part=${KFACTOR_PART:-${SLURM_ARRAY_TASK_ID:-${PBS_ARRAY_INDEX:-${PBS_ARRAYID:-}}}}
: "${part:?this is no task of an array: submit it as one, or set KFACTOR_PART}"
# PBS starts a job in the home folder.
cd "${PBS_O_WORKDIR:-.}"

# With exec, the batch system's SIGTERM reaches the sweep, which commits what it has.
exec kfactor "$@" --shard="$part/$parts" --output="$folder/part-$part.zarr"
