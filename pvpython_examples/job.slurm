#!/bin/bash
# Adapt the sizes and the module, and submit from this folder:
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

# Slurm starts Open MPI through PMIx, and MPICH and its kin through PMI-2.
case $(mpiexec --version) in
    *"Open MPI"* | *OpenRTE*) mpi=pmix ;;
    *) mpi=pmi2 ;;
esac

# ParaView writes in place, so it writes to a draft: a job that ends early leaves nothing behind.
folder=$(dirname "$2") name=$(basename "$2")
draft=$(mktemp -d "$folder/.ddms-XXXXXX")
trap 'rm -rf "$draft"' EXIT
trap 'exit 143' TERM
mkdir "$draft/files"

srun --mpi="$mpi" --kill-on-bad-exit --cpus-per-task="$SLURM_CPUS_PER_TASK" \
    pvbatch pipeline.py "$1" -o "$draft/files/$name"

# The pieces go first, and then the file that lists them.
mv "$draft/files/$name" "$draft/index"
rm -f "$2"
cp -R --link --force "$draft/files/." "$folder"
mv "$draft/index" "$2"
