// The page's data, and what is measured from it. A track is a list of reports, each with `t` in
// seconds from the alert's peak, `lon`, `lat`, `sog`, `cog` and `dropped`.

const content = JSON.parse(byId("content").textContent);
const shipNames = new Map(content.names);
const nameOf = (vessel) => shipNames.get(vessel) ?? vessel;

const RADIANS = Math.PI / 180;
const UNDER_WAY_KN = 1;
// Over a shorter leg, the noise of a position would pass for speed.
const SHORTEST_LEG_SECONDS = 45;

const wrapped = (degrees) => degrees - 360 * Math.round(degrees / 360);
const clamped = (value, low, high) => Math.min(Math.max(value, low), high);
const minute = (ms) => new Date(ms).toISOString().slice(0, 16).replace("T", " ");
const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
const bearing = (degrees) => `${String(((Math.round(degrees) % 360) + 360) % 360).padStart(3, "0")}°`;
const least = (items, size) => items.reduce((best, item) => (size(item) < size(best) ? item : best), items[0]);
const nearestInTime = (points, t) => least(points, (point) => Math.abs(point.t - t));

function figure(value) {
  const size = Math.abs(value);
  if (size >= 1e6 || (size > 0 && size < 1e-3)) return value.toExponential(1);
  return String(size >= 100 ? Math.round(value) : Number(value.toPrecision(3)));
}

function summed(differences) {
  let total = 0;
  return differences.map((each) => (total += each));
}

function unpacked({ vessel, path, motion, dropped }) {
  const [times, lon, lat, sog, cog] = [...path, ...motion].map(summed);
  const reports = times.map((t, at) => ({
    t,
    lon: lon[at] / 1e5,
    lat: lat[at] / 1e5,
    sog: sog[at] < 0 ? null : sog[at] / 10,
    cog: cog[at] < 0 ? null : cog[at],
    dropped: dropped.includes(at),
  }));
  return { vessel, reports, kept: reports.filter((report) => !report.dropped) };
}

// The great-circle distance in NM, and the course on a chart.
function leg(from, to) {
  const [east, north] = [wrapped(to.lon - from.lon), to.lat - from.lat].map((each) => each * RADIANS);
  const shrink = Math.cos(from.lat * RADIANS) * Math.cos(to.lat * RADIANS);
  const haversine = Math.sin(north / 2) ** 2 + shrink * Math.sin(east / 2) ** 2;
  return {
    nm: (120 / RADIANS) * Math.asin(Math.sqrt(Math.min(haversine, 1))),
    course: Math.atan2(east * Math.sqrt(shrink), north) / RADIANS,
  };
}

// The speed and course that the positions show, at the middle of each leg.
function madeGood(reports) {
  const legs = [];
  let from = reports[0];
  for (const to of reports) {
    if (to.t - from.t < SHORTEST_LEG_SECONDS) continue;
    const { nm, course } = leg(from, to);
    legs.push({ t: (from.t + to.t) / 2, sog: (3600 * nm) / (to.t - from.t), cog: course });
    from = to;
  }
  return legs;
}

// Where a ship was, between the reports on each side of `t`. Null if it lacks either.
function placeAt(reports, t) {
  const after = reports.findIndex((report) => report.t >= t);
  const [from, to] = [reports[after - 1], reports[after]];
  if (to?.t === t) return to;
  if (!from) return null;
  const share = (t - from.t) / (to.t - from.t);
  const [lon, lat] = [from.lon + share * wrapped(to.lon - from.lon), from.lat + share * (to.lat - from.lat)];
  return { ...(share < 0.5 ? from : to), t, lon, lat };
}

// An SVG path through points, broken where the ship was silent for longer than a track may be.
function lineThrough(points, place, gap = content.gap_seconds) {
  const joined = (point, at) => at > 0 && point.t - points[at - 1].t <= gap;
  return points.map((point, at) => (joined(point, at) ? "L" : "M") + place(point)).join("");
}

const dotsAt = (points, place) => points.map((point) => `M${place(point)}h0`).join("");
