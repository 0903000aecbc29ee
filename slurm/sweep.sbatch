#!/bin/bash
# Runs a sweep, and requeues itself until that is finished. Options of sbatch override those below.
#     sbatch --ntasks=64 slurm/sweep.sbatch JOB.toml OUT.h5 [options of hpcfiber run]
#SBATCH --job-name=hpcfiber
#SBATCH --output=hpcfiber-%j.log
#SBATCH --ntasks=16
#SBATCH --cpus-per-task=1
#SBATCH --time=1:00:00
#SBATCH --signal=USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append

program=(hpcfiber)
arguments=(run "${1:?give the job file}" -o "${2:?give the results file}" "${@:3}")
pmi=$("${program[@]}" doctor --pmi) || exit 2
most_requeues=10

# The rest is the same in every script of hpcfiber.
export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1
restarts=${SLURM_RESTART_COUNT:-0}
if [[ " ${arguments[*]} " == *" --overwrite "* ]]; then
    echo "--overwrite would discard the work at every requeue; remove the old results instead." >&2
    exit 2
fi
if ((restarts > 0)); then
    export MPIR_CVAR_NOLOCAL=1  # killed MPICH ranks leave shared memory behind, on which the next start would fail
fi

# --wait ends the ranks that outlive a dead one. --kill-on-bad-exit would also kill those on their way to exit 75.
srun --mpi="$pmi" --cpus-per-task="${SLURM_CPUS_PER_TASK:-1}" --kill-on-bad-exit=0 --wait=15 \
    "${program[@]}" "${arguments[@]}"
status=$?

# 75 is a stop with work left, and above 128 a rank was killed. A cancelled job is no longer RUNNING, and must stay so.
if ((status == 75 || status > 128)) && [[ $(squeue -h -j "$SLURM_JOB_ID" -o %T) == RUNNING ]]; then
    if ((restarts < most_requeues)); then
        echo "Work is left; requeueing ($((restarts + 1)) of $most_requeues)." >&2
        scontrol requeue "$SLURM_JOB_ID"
    else
        echo "Work is left after $restarts requeues; submit this script again to continue." >&2
    fi
fi
exit "$status"
