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
pmi=  # for srun --mpi=; if it is empty, hpcfiber is asked
most_requeues=10

# The rest is the same in every script of hpcfiber.
export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1

# A job inherits these from the job that submitted it, and srun would apply them to this allocation.
unset "${!SLURM_MEM_PER_@}" "${!SLURM_GPU@}" SLURM_CPUS_PER_GPU SLURM_GRES
[[ $SLURM_CPU_BIND == *mask_cpu* ]] && unset "${!SLURM_CPU_BIND@}"
[[ $SLURM_STEP_ID ]] && unset SLURM_MPI_TYPE "${!SLURM_MEM_BIND@}" PMI_{FD,JOBID,RANK,SIZE} PMIX_{NAMESPACE,RANK}
# These would hide the job from squeue, or change its answer.
unset "${!SQUEUE_@}" SLURM_CLUSTERS SLURM_TIME_FORMAT

# One task of an array has the number of the whole array. Any other job may have inherited these variables.
job=$SLURM_JOB_ID
[[ $job == "$SLURM_ARRAY_JOB_ID" ]] && job+=_$SLURM_ARRAY_TASK_ID

# Slurm also counts preemptions and failed nodes as restarts, so this script counts its own requeues in a file.
counter=.hpcfiber-requeues-$SLURM_JOB_ID
requeues=0 failed_starts=0
if ((${SLURM_RESTART_COUNT:-0} > 0)); then
    export MPIR_CVAR_NOLOCAL=1  # killed MPICH ranks leave shared memory behind, on which the next start would fail
    : < .  # opening the folder makes an NFS client look for the file afresh
    [[ -s $counter ]] && read -r requeues failed_starts < "$counter"
fi

say() { echo "$*" >&2; }
finish() { (($# > 1)) && say "${@:2}"; rm -f "$counter"; exit "$1"; }
give_up() { finish "$status" "$1; submit this script again to continue."; }
ask_state() { read -r state preempted < <(squeue -h -j "$job" -O State,PreemptTime) && [[ $state ]]; }
insist() {
    for pause in 1 2 4 8 15; do
        "${@:2}" && return
        say "$1 failed; trying again in $pause s."
        sleep "$pause"
    done
    "${@:2}" || give_up "$1 keeps failing, so the job is not requeued"
}

[[ " ${arguments[*]} " == *" --overwrite "* ]] &&
    finish 2 "--overwrite would discard the work at every requeue; remove the old results instead."
[[ $pmi ]] || pmi=$("${program[@]}" doctor --pmi) ||
    finish 2 "hpcfiber cannot be run. After --export=NONE, activate its environment at the top of this script."

# hpcfiber removes this file when it begins to compute.
starting=$(mktemp -p "$PWD" .hpcfiber-starting-XXXXXX 2> /dev/null || mktemp)
trap 'rm -f "$starting"' EXIT

# --wait ends the ranks that outlive a dead one. --kill-on-bad-exit would also kill those on their way to exit 75.
HPCFIBER_IN_BATCH_SCRIPT=1 HPCFIBER_STARTING_FILE=$starting srun --export=ALL --mpi="${SLURM_MPI_TYPE:-$pmi}" \
    --cpus-per-task="${SLURM_CPUS_PER_TASK:-1}" --kill-on-bad-exit=0 --wait=15 "${program[@]}" "${arguments[@]}"
status=$?

# 75 is a stop with work left. srun gives 1 if it fails or a rank runs out of memory, so a failed case comes as 3.
((status == 0)) && finish 0
((status == 3)) && finish 1
((status == 1 || status == 75 || status > 128)) ||
    finish "$status" "The run ended with code $status, for a cause given above that a requeue would not mend."
((status == 1)) && say "srun or a rank failed. If the lines above speak of memory, raise --mem-per-cpu."
was_killed=$((status > 128 && status < 160))  # by a signal; higher codes are srun's own
: < .
[[ $status != 75 && -e $starting ]] && ((++failed_starts)) || failed_starts=0
((status == 1)) && status=75

insist squeue ask_state
if [[ $state != RUNNING ]]; then
    say "The job is $state: Slurm has requeued it, or has ended it with work left."
    exit "$status"
elif [[ $preempted == [0-9]* ]]; then
    say "The job was preempted with work left; requeueing."
else
    # A failed start gets one more try if the node may be to blame: after a kill, or if the job has run before.
    ((failed_starts > (was_killed || requeues > 0))) &&
        finish 2 "hpcfiber never began to compute, so the job is not requeued. Mend the cause above, and submit again."
    echo $((requeues + 1)) "$failed_starts" 2> /dev/null > "$counter" || requeues=${SLURM_RESTART_COUNT:-0}
    ((requeues < most_requeues)) || give_up "Work is left after $requeues requeues"
    say "Work is left; requeueing ($((requeues + 1)) of $most_requeues)."
fi
insist "scontrol requeue" scontrol requeue "$job"
exit "$status"
