#!/bin/bash
# One sweep as a Slurm job array. From the checkout, with deno on PATH:
#
#   deno install --entrypoint src/cli/main.ts    # once, where there is a network
#   sbatch experiments/slurm_array.sh experiments/lorenz96_neighborhoods.json out/shards
#   deno task runs out/shards --merge out/merged    # when the array has ended
#
# Submitting it again runs only what is missing.

#SBATCH --job-name=cistern-sweep
#SBATCH --array=1-8
#SBATCH --cpus-per-task=4
#SBATCH --mem=8G
#SBATCH --time=01:00:00
#SBATCH --requeue

set -euo pipefail

# Not SLURM_ARRAY_TASK_COUNT, which changes when only some of the tasks are submitted again.
shards=8

# Deno's caches are SQLite files, which can hang when tasks share them over NFS. Each task keeps its
# own on the node's disk, and shares only the downloaded packages, so it needs no network.
shared=${DENO_DIR:-${XDG_CACHE_HOME:-$HOME/.cache}/deno}
DENO_DIR=$(mktemp -d "${SLURM_TMPDIR:-${TMPDIR:-/tmp}}/cistern-deno.XXXXXX")
export DENO_DIR DENO_NO_UPDATE_CHECK=1
trap 'rm -rf "$DENO_DIR"' EXIT
ln -s "$(realpath "$shared")/npm" "$DENO_DIR/npm"
# At the time limit the sweep gets SIGTERM too. This shell waits while it writes its report.
trap : TERM

deno task sweep "$1" \
  --out "$2/$SLURM_ARRAY_TASK_ID" \
  --shard "$SLURM_ARRAY_TASK_ID/$shards" \
  --workers "$SLURM_CPUS_PER_TASK"
