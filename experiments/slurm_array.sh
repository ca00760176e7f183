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

exec deno task sweep "$1" \
  --out "$2/$SLURM_ARRAY_TASK_ID" \
  --shard "$SLURM_ARRAY_TASK_ID/$shards" \
  --workers "$SLURM_CPUS_PER_TASK"
