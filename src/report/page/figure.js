
// Axes, marks and legends as plain SVG. All text goes in through textContent.

// Okabe and Ito's palette, and viridis from light to dark.
const COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"];
const GREY = "#8c8c8c";
const SHADES = ["#a0da39", "#4ac16d", "#1fa187", "#277f8e", "#365c8d", "#440154"];
const HALF = 545;
const WIDE = 1095;
const MOST_DOTS = 6000;

function html(parent, tag, text = "", className = "") {
  return parent.appendChild(Object.assign(document.createElement(tag), { textContent: text, className }));
}

function svg(parent, tag, attributes = {}, text = "") {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return parent.appendChild(element);
}

function roundStep(rough) {
  const power = 10 ** Math.floor(Math.log10(rough));
  return power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
}

function multiples([low, high], step, label) {
  const ticks = [];
  for (let n = Math.ceil(low / step); n * step <= high; n++) ticks.push([n * step, label(n * step)]);
  return ticks;
}

function numberTicks(range, most, adjust = (value) => value) {
  const step = roundStep((range[1] - range[0]) / most);
  const decimals = Math.max(0, -Math.floor(Math.log10(step)));
  return multiples(range, step, (value) => shown(adjust(value) + 0, decimals));
}

function timeTicks(range, most) {
  const rough = (range[1] - range[0]) / most;
  const seconds = [60, 300, 600, 1800, 3600, 10800, 21600, 43200, 86400, 172800, 604800, 1209600];
  const step = seconds.find((length) => length >= rough);
  if (step) return multiples(range, step, (time) => (step < 86400 ? isoTime(time).slice(5) : isoTime(time, 10)));
  const months = [1, 2, 3, 6, 12, 24, 60, 120, 600].find((n) => n * 2629746 >= rough) ?? 1200;
  return multiples([range[0] / 2629746 - 1, range[1] / 2629746 + 1], months, (n) => Date.UTC(1970, n) / 1000)
    .filter(([, time]) => time >= range[0] && time <= range[1])
    .map(([, time]) => [time, isoTime(time, months < 12 ? 7 : 4)]);
}

function saveAsSvg(root, title) {
  const file = new Blob([new XMLSerializer().serializeToString(root)], { type: "image/svg+xml" });
  const link = document.createElement("a");
  link.download = title.toLowerCase().replace(/[^a-z0-9]+/g, "-") + ".svg";
  link.href = URL.createObjectURL(file);
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 1000);
}

// An axis is {label, range} with perhaps `ticks`, or `time`; y may also be `downward`.
class Figure {
  constructor(parent, title, x, y, { width = HALF, height = 340, left = 76 } = {}) {
    const holder = html(parent, "figure");
    const size = { width, height, viewBox: `0 0 ${width} ${height}` };
    const font = { "font-family": "Helvetica, Arial, sans-serif", "font-size": 12 };
    this.root = svg(holder, "svg", { ...size, ...font, role: "img", "aria-label": title });
    html(holder, "button", "Save as SVG").onclick = () => saveAsSvg(this.root, title);
    Object.assign(this, { x, y, left, width: width - left - 36, height: height - 100 });
    svg(this.root, "rect", { width, height, fill: "white" });
    this.frame = svg(this.root, "g", { transform: `translate(${left} 50)` });
    this.text(0, -32, title, { "font-weight": "bold", "font-size": 14 });
    this.drawAxes();
    // A nested svg clips what falls outside it.
    const inside = { width: this.width, height: this.height };
    this.plot = svg(this.frame, "svg", inside);
    svg(this.frame, "rect", { ...inside, fill: "none", stroke: "#444" });
    this.key = svg(this.frame, "g");
  }

  toX(value) {
    return (this.width * (value - this.x.range[0])) / (this.x.range[1] - this.x.range[0]);
  }

  toY(value) {
    const share = (value - this.y.range[0]) / (this.y.range[1] - this.y.range[0]);
    return this.height * (this.y.downward ? share : 1 - share);
  }

  text(x, y, text, attributes = {}, parent = this.frame) {
    return svg(parent, "text", { x, y, ...attributes }, text);
  }

  drawAxes() {
    const { x, y, width, height } = this;
    const middle = { "text-anchor": "middle" };
    for (const [value, label] of x.ticks ?? (x.time ? timeTicks : numberTicks)(x.range, width / 85)) {
      svg(this.frame, "path", { d: `M${this.toX(value)} 0v${height}`, stroke: "#e8e8e8" });
      this.text(this.toX(value), height + 19, label, middle);
    }
    for (const [value, label] of y.ticks ?? numberTicks(y.range, height / 36)) {
      svg(this.frame, "path", { d: `M0 ${this.toY(value)}h${width}`, stroke: "#e8e8e8" });
      this.text(-6, this.toY(value) + 4, label, { "text-anchor": "end" });
    }
    this.text(width / 2, height + 39, x.label, middle);
    this.text(-height / 2, 13 - this.left, y.label ?? "", { ...middle, transform: "rotate(-90)" });
  }

  // Entries are [label, colour], in a row above the frame.
  legend(entries) {
    this.key.replaceChildren();
    let x = 0;
    for (const [label, fill] of entries) {
      if (fill) svg(this.key, "rect", { x, y: -20, width: 10, height: 10, fill });
      x += this.text(x + (fill ? 13 : 0), -11, label, {}, this.key).getComputedTextLength() + (fill ? 23 : 8);
    }
  }

  // Breaks at any value that is not a number.
  line(xs, ys, stroke, weight = 1.5) {
    let d = "";
    let down = false;
    xs.forEach((x, i) => {
      const known = Number.isFinite(ys[i]);
      if (known) d += `${down ? "L" : "M"}${this.toX(x).toFixed(1)} ${this.toY(ys[i]).toFixed(1)}`;
      down = known;
    });
    return svg(this.plot, "path", { d, stroke, fill: "none", "stroke-width": weight, "stroke-linejoin": "round" });
  }

  // Dots coloured by sort, or where there are too many, cells shaded by their count. `sorts` has
  // `of`, each event's sort, and `entries` for the legend, which this returns.
  scatter(layer, xs, ys, first, end, sorts) {
    layer.replaceChildren();
    if (end - first > MOST_DOTS) return this.density(layer, xs, ys, first, end);
    const paths = sorts.entries.map(() => new Set());
    for (let i = first; i < end; i++) {
      if (Number.isNaN(xs[i] + ys[i])) continue;
      paths[sorts.of[i]].add(`M${this.toX(xs[i]).toFixed(1)} ${this.toY(ys[i]).toFixed(1)}h0`);
    }
    const dot = { "stroke-width": 4.5, "stroke-linecap": "round", opacity: 0.8 };
    paths.forEach((dots, sort) => svg(layer, "path", { d: [...dots].join(""), stroke: sorts.entries[sort][1], ...dot }));
    return sorts.entries.filter(([label], sort) => label && paths[sort].size > 0);
  }

  density(layer, xs, ys, first, end) {
    const side = 4;
    const columns = Math.ceil(this.width / side);
    const counts = new Uint32Array(columns * Math.ceil(this.height / side));
    for (let i = first; i < end; i++) {
      const x = this.toX(xs[i]);
      const y = this.toY(ys[i]);
      if (x >= 0 && x < this.width && y >= 0 && y < this.height) counts[((y / side) | 0) * columns + ((x / side) | 0)]++;
    }
    const most = counts.reduce((a, b) => Math.max(a, b), 1);
    const base = Math.max(2, Math.ceil((most + 1) ** (1 / SHADES.length)));
    const paths = SHADES.map(() => "");
    counts.forEach((count, cell) => {
      const shade = Math.floor(Math.log(count + 1e-6) / Math.log(base));
      if (count) paths[shade] += `M${(cell % columns) * side} ${Math.floor(cell / columns) * side + side / 2}h${side}`;
    });
    paths.forEach((d, shade) => svg(layer, "path", { d, stroke: SHADES[shade], "stroke-width": side }));
    const brief = (count) => (count < 1e4 ? count : `${Math.round(count / 1e3)}k`);
    const entries = SHADES.map((colour, shade) => [`${brief(base ** shade * data.events.stride)}+`, colour]);
    return [["Events:"], ...entries.filter((_, shade) => paths[shade])];
  }

  // Calls back with the range of x that is dragged over, or with null after a click.
  brush(chosen) {
    const place = (event) => {
      const point = new DOMPoint(event.clientX, event.clientY).matrixTransform(this.frame.getScreenCTM().inverse());
      return this.x.range[0] + (Math.min(Math.max(point.x / this.width, 0), 1)) * (this.x.range[1] - this.x.range[0]);
    };
    this.root.classList.add("brushable");
    this.band = svg(this.plot, "rect", { height: this.height, width: 0, fill: COLOURS[4], opacity: 0.3 });
    this.root.onpointerdown = (down) => {
      const span = (event) => [place(down), place(event)].sort((a, b) => a - b);
      window.onpointermove = (move) => this.mark(span(move));
      window.onpointerup = window.onpointercancel = (up) => {
        window.onpointermove = window.onpointerup = window.onpointercancel = null;
        chosen(up.type === "pointerup" && Math.abs(up.clientX - down.clientX) > 2 ? span(up) : null);
      };
    };
  }

  mark(span) {
    this.band.setAttribute("x", span ? this.toX(span[0]) : 0);
    this.band.setAttribute("width", span ? this.toX(span[1]) - this.toX(span[0]) : 0);
  }
}

function table(parent, headings, rows) {
  const element = html(parent, "table");
  [headings, ...rows].forEach((cells, i) => {
    const row = html(element, "tr");
    for (const cell of cells) html(row, i ? "td" : "th", cell);
  });
}
