#!/usr/bin/env bash
# What only the real program shows: exit codes, its streams and a terminal.
set -euo pipefail
slowquake=$1
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
trap 'echo "failed at line $LINENO" >&2' ERR
cd "$work"

status() { "$slowquake" "$@" >out 2>err && echo 0 || echo $?; }

[[ $(status --version) == 0 ]]
grep -q '^slowquake [0-9]' out
[[ $(status --help) == 0 && ! -s err ]]
[[ $(status) == 2 && ! -s out ]]
[[ $(status scan --nonsense) == 2 ]]
grep -q "slowquake scan --help" err
[[ $(status scan missing) == 1 ]]

[[ $(status simulate --hours 2 --station-count 1 -o input) == 0 ]]
station=input/waveforms/2020/XX/S01
[[ $(status pick $station --quiet) == 0 && ! -s err ]]
grep -q '^XX.S01,S,' out
[[ $("$slowquake" scan $station >/dev/full 2>err || echo $?) == 1 ]]
grep -q 'No space left' err

script -qec "'$slowquake' pick $station -o picks.csv" terminal >/dev/null
grep -q 'indexing \[#' terminal
