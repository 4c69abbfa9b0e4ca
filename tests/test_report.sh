#!/usr/bin/env bash
# Opens reports in headless Chromium.
set -euo pipefail
slowquake=$1
checks=$(cd "$(dirname "$0")" && pwd)/data/report_checks.js
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

# Leaves the drawn page, without its scripts' data, in drawn.html.
open_report() {
    local listen='<script>const faults = []; onerror = (text) => faults.push(text);'
    listen+=' onsecuritypolicyviolation = (event) => faults.push(event.blockedURI);</script>'
    { sed "s|<body>|<body>$listen|" "$1"; echo "<script>"; cat "$checks"; echo "</script>"; } >page.html
    chromium --headless --no-sandbox --disable-gpu --user-data-dir="$work/profile" \
        --disable-background-networking --host-resolver-rules='MAP * ~NOTFOUND' \
        --window-size=1200,900 --dump-dom "file://$work/page.html" 2>browser.log >dom.html
    grep -q '<title>ok</title>' dom.html || { echo "$1: $(grep -m1 '<title>' dom.html)"; exit 1; }
    sed -n '/<h1/,$p' dom.html >drawn.html
}

shows() {
    grep -qF -- "$1" drawn.html || { echo "the report does not show: $1"; exit 1; }
}

"$slowquake" simulate --hours 0.5 --station-count 6 --families 3 --smallest 0 -o sim --quiet
network=(--stations sim/stations.csv --velocity sim/velocity.csv --quiet)
"$slowquake" run sim/waveforms "${network[@]}" --match --reference sim/truth.csv -o run
open_report run/report.html
for text in "$(($(wc -l <run/catalog.csv) - 1)) events, from" 'likely to be false' '>reference<' \
    'aria-label="Depth section"' 'aria-label="Data coverage"' ': stack of ' 'aria-label="Most picks' '>noise ('; do
    shows "$text"
done

# Where a run searched is no selection among its events.
sed -i 's/"options": {/&"latitudes": "10,11", "longitudes": "10,11",/' run/run.json
"$slowquake" report run -o again.html --quiet
open_report again.html
shows "$(($(wc -l <run/catalog.csv) - 1)) events, from"

"$slowquake" run sim/waveforms "${network[@]}" --end 2020-01-01T00:03 --threshold 1 -o empty 2>/dev/null
open_report empty/report.html
shows '>No events<'
shows "Why: $(sed -n 's/.*"why_empty": "\(.\{12\}\).*/\1/p' empty/run.json)"

# Enough events to be shaded, over years and across the 180th meridian, with hostile names.
printf 'station,latitude,longitude\n</script><b>,-39,179.6\n' >stations.csv
echo '{"type":"LineString","coordinates":[[179,-40],[180.5,-38]],"name":"</script><b>"}' >coast.json
awk 'BEGIN { print "time,lat,lon,depth,family"
    for (i = 0; i < 9000; i++) printf "%d,%f,%f,%d,<!--<script>%d\n", 1e9 + i * 3e4,
        -39.5 + i / 9000 + rand() / 5, 179.5 + rand(), 20 + rand() * 20, i % 3 }' >many.csv
"$slowquake" report many.csv --stations stations.csv --outlines coast.json -o many.html --quiet
open_report many.html
shows '&lt;/script&gt;&lt;b&gt;</text>'
shows '>&lt;!--&lt;script&gt;1</td>'
shows 'does not say how many are false'
