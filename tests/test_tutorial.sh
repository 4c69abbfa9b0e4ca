#!/usr/bin/env bash
# Runs every sh block of the tutorial, as a reader would.
set -euo pipefail
tutorial=$(cd "$(dirname "$0")/../docs" && pwd)/tutorial.md
PATH=$(dirname "$1"):$PATH
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

sed -n '/^```sh$/,/^```$/{/^```/d;p}' "$tutorial" >commands
bash -euo pipefail commands
[[ -s tuned.pt && $(wc -l <strict/catalog.csv) -gt 20 ]]
