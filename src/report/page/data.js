"use strict";
// Reads what src/report/packing.c packed, and lays the events out in kilometres.

const data = JSON.parse(document.getElementById("data").textContent);
const KM_PER_DEGREE = 111.195;
const RADIANS = Math.PI / 180;

function unpackSamples(text) {
  return Array.from(atob(text), (letter) => (letter.charCodeAt(0) - 128) / 127);
}

function unpackEvents({ count, stride, first_tenths, bounds, bytes }) {
  const text = atob(bytes);
  const column = () => new Float64Array(count);
  const [time, longitude, latitude, depth] = [column(), column(), column(), column()];
  const kind = new Uint8Array(count);
  const cluster = new Uint8Array(count);
  let at = 0;
  let tenths = first_tenths;
  const byte = () => text.charCodeAt(at++);
  const value = (step, steps, axis) =>
    step > steps ? NaN : bounds[axis] + ((bounds[axis + 1] - bounds[axis]) * step) / steps;
  for (let i = 0; i < count; i++) {
    for (let part = 128, worth = 1; part >= 128; worth *= 128) {
      part = byte();
      tenths += (part & 127) * worth;
    }
    time[i] = tenths / 10;
    longitude[i] = value(byte() + 256 * byte(), 65534, 0);
    latitude[i] = value(byte() + 256 * byte(), 65534, 2);
    depth[i] = value(byte(), 254, 4);
    const flags = byte();
    kind[i] = flags & 3;
    cluster[i] = flags >> 2;
  }
  return { count, stride, time, longitude, latitude, depth, kind, cluster };
}

function nearMeridian(longitude) {
  return longitude - 360 * Math.round((longitude - data.meridian) / 360);
}

// The least and the most, with a margin; a span of `least` if they are closer than that.
function rangeOf(columns, least = 1) {
  let low = Infinity;
  let high = -Infinity;
  for (const values of columns) {
    for (let i = 0; i < values.length; i++) {
      if (values[i] < low) low = values[i];
      if (values[i] > high) high = values[i];
    }
  }
  if (low > high) return [0, least];
  const half = Math.max(0.53 * (high - low), least / 2);
  return [(low + high) / 2 - half, (low + high) / 2 + half];
}

function firstFrom(times, time) {
  let first = 0;
  for (let end = times.length; first < end; ) {
    const middle = (first + end) >> 1;
    if (times[middle] < time) first = middle + 1;
    else end = middle;
  }
  return first;
}

// Distance along the given strike, or along the epicentres' longest axis.
function alongStrike({ count, longitude, latitude }, given) {
  let [n, x, y, xx, xy, yy] = [0, 0, 0, 0, 0, 0];
  for (let i = 0; i < count; i++) {
    if (Number.isNaN(longitude[i] + latitude[i])) continue;
    n++;
    x += longitude[i];
    y += latitude[i];
    xx += longitude[i] ** 2;
    xy += longitude[i] * latitude[i];
    yy += latitude[i] ** 2;
  }
  const squeeze = Math.cos((y / n) * RADIANS);
  const across = 2 * (xy - (x * y) / n) * squeeze;
  const longest = Math.atan2(across, yy - (y * y) / n - (xx - (x * x) / n) * squeeze ** 2) / 2;
  const strike = given ?? (longest / RADIANS + 360) % 360;
  const east = KM_PER_DEGREE * squeeze * Math.sin(strike * RADIANS);
  const north = KM_PER_DEGREE * Math.cos(strike * RADIANS);
  const km = new Float64Array(count);
  for (let i = 0; i < count; i++) km[i] = east * (longitude[i] - x / n) + north * (latitude[i] - y / n);
  return { strike, km, placed: n };
}

function isoTime(seconds, length = 16) {
  return new Date(1000 * seconds).toISOString().slice(0, length).replace("T", " ");
}

function shown(value, decimals = 0) {
  const digits = { minimumFractionDigits: decimals, maximumFractionDigits: decimals };
  return value === null ? "" : value.toLocaleString("en-US", digits);
}
