#!/usr/bin/env bash
# A day of the September 2005 slow-slip episode under southern Vancouver Island.
# NOT YET RUN against the live services: the codes and the centres that hold them may need changes.
set -euo pipefail

day=(--start 2005-09-12 --end 2005-09-13)
area=(--latitudes "48.2,49.1" --longitudes "-124.6,-123")

# Both centres fill one archive. The second is asked only for what the first lacks.
# A centre may fail for old days, and the rest of the network is still worth a catalog.
for centre in earthscope nrcan; do
    if ! slowquake fetch --centre $centre "${day[@]}" "${area[@]}" -o vancouver-island/archive; then
        echo "Going on without all of $centre's data. Run this again later to try for the rest." >&2
        [[ ! -f vancouver-island/archive/missing.csv ]] || cat vancouver-island/archive/missing.csv >&2
    fi
done

# Without --velocity the crust is ak135's, which is enough for a first look.
slowquake run vancouver-island/archive --stations vancouver-island/archive/stations.txt \
    --depths 15,60 --match -o vancouver-island/catalog
