#!/usr/bin/env bash
# Runs the scripts of `submit --dry-run` as Slurm would, and reads in the logs who did the work.
# shellcheck source=tests/support/long_job.sh
source "$(dirname "$0")/support/long_job.sh"

# Runs a step of the submission in `scripts`; an array's tasks run side by side.
run_step() {
    if ! grep -q -- --shard "$scripts/$1.sh"; then
        sh "$scripts/$1.sh" 2>"$1.log"
        return
    fi
    local before task jobs=()
    before=$(list_results)
    for task in 3 2 1; do
        SLURM_ARRAY_TASK_ID=$task sh "$scripts/$1.sh" 2>"$1-$task.log" &
        jobs+=($!)
    done
    for task in "${jobs[@]}"; do wait "$task"; done
    [[ $(list_results) == "$before" ]]
}

list_results() { find "$out" -path "$out/work" -prune -o -type f -printf '%p %T@\n' | sort; }

# Sets `steps` to those that the command in `words` is submitted as.
submit() {
    scripts=$out/work/slurm/dry-run
    "$slowquake" submit --dry-run --tasks 3 -- "${words[@]}" "$@" >sbatch.txt
    steps=$(sed -E 's|.*/([a-z]+)\.sh.*|\1|' sbatch.txt | xargs)
}

refuses() {
    if "$slowquake" "${@:2}" 2>err; then false; fi
    grep -q -- "$1" err
}

out=chain
command_for run $out
refuses 'first run with --stage pick' "${words[@]}" --stage associate --shard 1/2
refuses 'first run with --stage families' "${words[@]}" --stage match --shard 1/2
refuses 'cannot have --shard' "${words[@]}" --stage families --shard 1/2
refuses 'needs --match' "${words[@]}" --no-match --stage match
refuses 'cannot have --shard, --stage' submit -- "${words[@]}" --stage pick

submit --no-match
[[ $steps == "task gather associate merge" ]]
submit
[[ $steps == "task gather associate families match merge" ]]
(($(grep -c -- --dependency=afterany: sbatch.txt) == 5))
if sh "$scripts/families.sh" 2>err; then false; fi
grep -q 'associate-1 did not finish' err

for step in $steps; do run_step "$step"; done
# The archive has two days, so one of the three tasks has none.
(($(cat associate-?.log | grep -c '^1 days of association were new') == 2))
(($(cat match-?.log | grep -c '^1 days of matching were new') == 2))
grep -q '^0 days of association were new' families.log
found_all_done merge.log
same_as_whole run $out

# Events located by the tasks are used as they are, and not located and kept again.
[[ -d $out/work/events ]]
latest=$(find "$scripts" -name 'associate-?.done' -printf '%T@ %p\n' | sort -n | tail -1)
[[ -z $(find $out/work/events -type f -newer "${latest#* }") ]]
