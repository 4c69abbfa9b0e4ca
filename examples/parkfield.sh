#!/usr/bin/env bash
# A day at Parkfield's borehole network, a week after the magnitude 6 earthquake of 2004.
# NOT YET RUN against the live service: the codes may need changes.
set -euo pipefail

# Before December 2003 the continuous channels are BP? instead.
slowquake fetch --centre ncedc --start 2004-10-05 --end 2004-10-06 --stations 'BP.*' \
    --channels 'DP?' --responses -o parkfield/archive

# The dips in stations.txt say that DP1 is the vertical.
slowquake run parkfield/archive --stations parkfield/archive/stations.txt --depths 10,35 \
    --match -o parkfield/catalog

# Johnson and Johnson's hourly features. One day is too short for their scaling.
slowquake features parkfield/archive --no-scaling -o parkfield/features.csv
