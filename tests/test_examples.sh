#!/usr/bin/env bash
# The Vancouver Island example goes on past a centre that fails. A stand-in plays slowquake, so
# nothing is fetched.
set -euo pipefail
example=$(cd "$(dirname "$0")/../examples" && pwd)/vancouver-island.sh
folder=$(mktemp -d)
trap 'rm -r "$folder"' EXIT
cd "$folder"

cat >slowquake <<'END'
#!/bin/sh
echo "$1" >>calls
[ "$3" = nrcan ] || exit 0
mkdir -p vancouver-island/archive
echo 'CN.PGC..BHZ,2005-09-12,HTTP status 500' >vancouver-island/archive/missing.csv
exit 1
END
chmod +x slowquake
[[ $(PATH=$folder:$PATH command -v slowquake) == "$folder/slowquake" ]]
PATH=$folder:$PATH bash "$example" 2>messages
[[ $(xargs <calls) == "fetch fetch run" ]]
grep -q CN.PGC messages
