
// The figures of where and when the events were.

function outlineLines(node) {
  if (!node) return [];
  if (Array.isArray(node)) return typeof node[0]?.[0] === "number" ? [node] : node.flatMap(outlineLines);
  if (typeof node !== "object" || node.type === "MultiPoint") return [];
  return outlineLines(node.features ?? node.geometries ?? node.geometry ?? node.coordinates);
}

// A name is left off where it would cover another; the marker still shows it when pointed at.
function drawStations(map, stations) {
  const taken = [];
  for (const [name, longitude, latitude] of stations) {
    const [x, y] = [map.toX(longitude), map.toY(latitude)];
    const marker = svg(map.plot, "path", { d: `M${x} ${y - 6}l6 10h-12z`, fill: "black", stroke: "white" });
    svg(marker, "title", {}, name);
    const halo = { "font-size": 10, stroke: "white", "stroke-width": 2.5, "paint-order": "stroke" };
    const label = map.text(x + 8, y + 3, name, halo, map.plot);
    const box = label.getBBox();
    const covers = (other) =>
      box.x < other.x + other.width + 2 && other.x < box.x + box.width + 2 && Math.abs(box.y - other.y) < box.height + 2;
    if (taken.some(covers) || box.x + box.width > map.width || y > map.height - 32) label.remove();
    else taken.push(box);
  }
}

function drawMap(parent, events) {
  const stations = Object.entries(data.stations).map(([name, [x, y]]) => [name, nearMeridian(x), y]);
  const longitudes = rangeOf([events.longitude, stations.map((station) => station[1])], 0.1);
  const latitudes = rangeOf([events.latitude, stations.map((station) => station[2])], 0.1);
  const squeeze = Math.cos(((latitudes[0] + latitudes[1]) / 2) * RADIANS);
  const [width, height] = [HALF - 112, 380];
  const perPixel = 1.12 * Math.max(((longitudes[1] - longitudes[0]) * squeeze) / width, (latitudes[1] - latitudes[0]) / height);
  const about = ([low, high], span) => [(low + high - span) / 2, (low + high + span) / 2];
  const x = { label: "Longitude (°E)", range: about(longitudes, (perPixel * width) / squeeze) };
  x.ticks = numberTicks(x.range, 6, (value) => value - 360 * Math.round(value / 360));
  const y = { label: "Latitude (°N)", range: about(latitudes, perPixel * height) };
  const map = new Figure(parent, "Map", x, y, { height: height + 100 });
  for (const line of outlineLines(data.outlines)) {
    const turn = nearMeridian(line[0][0]) - line[0][0];
    map.line(line.map((point) => point[0] + turn), line.map((point) => point[1]), "#666", 0.8);
  }
  map.layer = svg(map.plot, "g");
  drawStations(map, stations);
  const km = roundStep((perPixel * KM_PER_DEGREE * width) / 9);
  const length = km / KM_PER_DEGREE / perPixel;
  svg(map.plot, "path", { d: `M12 ${height - 12}h${length}`, stroke: "black", "stroke-width": 3 });
  map.text(length + 18, height - 8, `${km} km`, {}, map.plot);
  return map;
}

function countsIn({ time, stride }, edges) {
  const before = edges.map((edge) => firstFrom(time, edge));
  return before.slice(1).map((count, i) => (count - before[i]) * stride);
}

function drawCounts(parent, time, catalogs) {
  const lengths = { "10 minutes": 600, hour: 3600, day: 86400 };
  const span = time.range[1] - time.range[0];
  const unit = Object.keys(lengths).find((name) => span / lengths[name] < 150) ?? "day";
  const step = lengths[unit];
  const edges = multiples([time.range[0] - step, time.range[1] + step], step, String).map(([edge]) => edge);
  const counts = catalogs.map(([, events]) => countsIn(events, edges));
  const totals = counts.map((bins) => bins.reduce((sums, count) => (sums.push(sums.at(-1) + count), sums), [0]));
  const axis = (label, columns) => ({ label, range: [0, Math.max(6, rangeOf(columns)[1])] });
  const size = { width: WIDE, height: 250 };
  const rate = new Figure(parent, "Counts", time, axis(`Events per ${unit}`, counts), size);
  const total = new Figure(parent, "Cumulative count", time, axis("Events", totals), size);
  const corners = edges.flatMap((edge) => [edge, edge]);
  for (let i = catalogs.length; i-- > 0; ) {
    rate.line(corners, [0, ...counts[i].flatMap((count) => [count, count]), 0], COLOURS[i], 1.2);
    total.line(edges, totals[i], COLOURS[i]);
  }
  for (const figure of [rate, total]) figure.legend(catalogs.map(([name], i) => [name, COLOURS[i]]));
  return [rate, total];
}

function drawIntervals(parent, time, events, sorts) {
  const gaps = events.time.map((now, i) => (i ? Math.log10(Math.max((now - events.time[i - 1]) / events.stride, 0.1)) : NaN));
  const range = rangeOf([gaps], 2);
  const y = { label: "Time since the last event (s)", range, ticks: multiples(range, 1, (n) => (n > 5 ? `1e${n}` : shown(10 ** n, n < 0 ? -n : 0))) };
  const figure = new Figure(parent, "Inter-event times", time, y, { width: WIDE, height: 290 });
  figure.legend(figure.scatter(svg(figure.plot, "g"), events.time, gaps, 0, events.count, sorts));
  return figure;
}

function drawEvents(parent, events) {
  const kinds = { of: events.kind, entries: [[data.summary.kinds[1] + data.summary.kinds[2] ? "uncertain" : "event", GREY], ["LFE", COLOURS[0]], ["earthquake", COLOURS[1]]] };
  if (kinds.entries[0][0] === "event") kinds.entries[0][1] = COLOURS[0];
  const time = { label: "Time (UTC)", time: true, range: rangeOf([events.time], 600) };
  const along = alongStrike(events, data.strike);
  const status = html(parent, "p", "", "note");
  const views = [];
  const timelines = [];
  if (along.placed > 0) {
    const distance = { label: `Distance towards ${shown(along.strike)}° (km)`, range: rangeOf([along.km], 10) };
    const map = drawMap(parent, events);
    const depth = { label: "Depth (km)", range: rangeOf([events.depth], 10), downward: true };
    const section = new Figure(parent, "Depth section", distance, depth, { height: 480 });
    views.push([map, map.layer, events.longitude, events.latitude], [section, svg(section.plot, "g"), along.km, events.depth]);
    const front = new Figure(parent, "Along strike, coloured by cluster", time, distance, { width: WIDE });
    const clusters = { of: events.cluster, entries: [["in no cluster", GREY], ...COLOURS.map((colour) => ["", colour])] };
    const key = front.scatter(svg(front.plot, "g"), events.time, along.km, 0, events.count, clusters);
    front.legend(key);
    if (events.count > MOST_DOTS) front.frame.firstChild.textContent = "Along strike";
    timelines.push(front);
  }
  const catalogs = [["this catalog", events], ...(data.reference ? [["reference", unpackEvents(data.reference)]] : [])];
  timelines.push(...drawCounts(parent, time, catalogs), drawIntervals(parent, time, events, kinds));

  function choose(span) {
    const [first, end] = span ? span.map((edge) => firstFrom(events.time, edge)) : [0, events.count];
    views.forEach(([figure, layer, xs, ys], i) => {
      const stations = i === 0 && Object.keys(data.stations).length ? [["▲ station"]] : [];
      figure.legend([...figure.scatter(layer, xs, ys, first, end, kinds), ...stations]);
    });
    for (const figure of timelines) figure.mark(span);
    status.textContent = span
      ? `The map and section show ${shown((end - first) * events.stride)} events from ${isoTime(span[0])} to ${isoTime(span[1])}. Click a time plot to show all.`
      : "Drag across any time plot to show only those events on the map and section.";
  }
  for (const figure of timelines) figure.brush(choose);
  choose(null);
  return choose;
}
