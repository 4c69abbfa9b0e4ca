#!/usr/bin/env bash
# The demo finds most of its episode, and little else.
set -euo pipefail
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

"$1" demo -o "$work/demo" | tee "$work/out"
grep -Eq 'recall 0\.[7-9].*precision (0\.9|1\.0)' "$work/out"
