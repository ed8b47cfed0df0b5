#!/bin/bash
# A template. It has not been run on a cluster: adapt the sizes, the module and the paths.
#
#     sbatch job.slurm field.pvti diagram.pvtu
#
#SBATCH --job-name=ddms
#SBATCH --nodes=4
#SBATCH --ntasks-per-node=8
#SBATCH --cpus-per-task=4
#SBATCH --time=00:20:00
set -euo pipefail

module load paraview  # The one that `ddms install-paraview --prefix ~/ddms-paraview` was given.
source ~/ddms-paraview/env.sh

# Each rank uses the cores that it is bound to. Submit from this folder, or give the script's path.
srun --cpus-per-task="$SLURM_CPUS_PER_TASK" pvbatch pipeline.py "$1" -o "$2"
