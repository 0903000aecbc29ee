#!/bin/bash
# Reproduces the benchmarks and convergence studies of Deiterding and Poole.
#     sbatch slurm/paper.sbatch DIR [--quick]
#SBATCH --job-name=hpcfiber-paper
#SBATCH --output=hpcfiber-paper-%j.log
#SBATCH --ntasks=5
#SBATCH --cpus-per-task=1
#SBATCH --time=1:00:00
#SBATCH --signal=USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append

program=(hpcfiber)
arguments=(reproduce -o "${1:?give the folder for the results}" "${@:2}")
pmi=$("${program[@]}" doctor --pmi) || exit 2
most_requeues=10

# The rest is the same in every script of hpcfiber.
export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1
if [[ " ${arguments[*]} " == *" --overwrite "* ]]; then
    echo "--overwrite would discard the work at every requeue; remove the old results instead." >&2
    exit 2
fi

# Slurm also counts preemptions and failed nodes as restarts, so this script counts its own requeues in a file.
counter=.hpcfiber-requeues-$SLURM_JOB_ID
requeues=0
if ((${SLURM_RESTART_COUNT:-0} > 0)); then
    export MPIR_CVAR_NOLOCAL=1  # killed MPICH ranks leave shared memory behind, on which the next start would fail
    : < .  # opening the folder makes an NFS client look for the file afresh
    [[ -s $counter ]] && requeues=$(< "$counter")
fi

# --wait ends the ranks that outlive a dead one. --kill-on-bad-exit would also kill those on their way to exit 75.
HPCFIBER_IN_BATCH_SCRIPT=1 srun --mpi="${SLURM_MPI_TYPE:-$pmi}" --cpus-per-task="${SLURM_CPUS_PER_TASK:-1}" \
    --kill-on-bad-exit=0 --wait=15 "${program[@]}" "${arguments[@]}"
status=$?

# srun gives 1 if a rank was killed for its memory, so in this script hpcfiber reports a failed case as 3.
if ((status == 1)); then
    echo "srun failed, or a rank ran out of memory. If the lines above speak of memory, raise --mem-per-cpu." >&2
    status=75
elif ((status == 3)); then
    status=1
fi

# 75 is a stop with work left, and above 128 a rank was killed.
if ((status == 75 || status > 128)); then
    read -r state preempted < <(squeue -h -j "$SLURM_JOB_ID" -O State,PreemptTime)
    if [[ $state != RUNNING ]]; then
        exit "$status"  # Slurm has requeued the job itself, or it was cancelled and must stay so
    elif [[ $preempted == [0-9]* ]]; then
        echo "The job was preempted with work left; requeueing." >&2
        scontrol requeue "$SLURM_JOB_ID" && exit "$status"
    else
        echo $((requeues + 1)) 2> /dev/null > "$counter" || requeues=${SLURM_RESTART_COUNT:-0}
        if ((requeues < most_requeues)); then
            echo "Work is left; requeueing ($((requeues + 1)) of $most_requeues)." >&2
            scontrol requeue "$SLURM_JOB_ID" && exit "$status"
        fi
    fi
    echo "Work is left after $requeues requeues; submit this script again to continue." >&2
fi
rm -f "$counter"
exit "$status"
