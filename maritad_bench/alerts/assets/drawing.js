"use strict";
// The map and the charts of one alert. Strings only ever become text nodes.

const content = JSON.parse(document.getElementById("content").textContent);

function element(tag, attributes = {}, ...children) {
  const node = tag.startsWith("svg:")
    ? document.createElementNS("http://www.w3.org/2000/svg", tag.slice(4))
    : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children.flat(2).filter(Boolean));
  return node;
}

function figure(value) {
  const size = Math.abs(value);
  if (size >= 1e6 || (size > 0 && size < 1e-3)) return value.toExponential(1);
  return String(size >= 100 ? Math.round(value) : Number(value.toPrecision(3)));
}

// Marching squares: each cell's land is the corners on land, and the middles of its mixed edges.
function coast(packed) {
  const bytes = atob(packed);
  const size = Math.sqrt(8 * bytes.length);
  const isLand = ([x, y]) => (bytes.charCodeAt((y * size + x) >> 3) >> (7 - (x & 7))) & 1;
  const place = (point) => point.map((at) => Math.round((2000 * at) / (size - 1) - 1000)).join();
  let land = "";
  let shore = "";
  for (let y = 0; y < size - 1; y++) {
    for (let x = 0; x < size - 1; x++) {
      const corners = [[x, y], [x + 1, y], [x + 1, y + 1], [x, y + 1]];
      const outline = corners.flatMap((corner, number) => {
        const next = corners[(number + 1) % 4];
        const middle = place([(corner[0] + next[0]) / 2, (corner[1] + next[1]) / 2]);
        return [
          ...(isLand(corner) ? [{ at: place(corner) }] : []),
          ...(isLand(corner) !== isLand(next) ? [{ at: middle, leaves: isLand(corner) }] : []),
        ];
      });
      if (outline.length) land += `M${outline.map((point) => point.at).join("L")}Z`;
      outline.forEach((point, number) => {
        if (point.leaves) shore += `M${point.at}L${outline[(number + 1) % outline.length].at}`;
      });
    }
  }
  return [element("svg:path", { class: "land", d: land }), element("svg:path", { class: "coast", d: shore })];
}

// A line through the points that are kept, broken at gaps and wherever `breaks` says.
function trace(track, xs, ys, radius, breaks = () => false) {
  const dropped = new Set(track.dropped);
  let line = "";
  let last = null;
  const dots = track.t.map((time, at) => {
    if (ys[at] === null) return null;
    if (!dropped.has(at)) {
      const joined = last !== null && time - track.t[last] <= content.gap_seconds && !breaks(last, at);
      line += `${joined ? "L" : "M"}${xs[at]},${ys[at]}`;
      last = at;
    }
    const kind = dropped.has(at) ? "dot flagged" : "dot";
    return element("svg:circle", { class: kind, cx: xs[at], cy: ys[at], r: radius });
  });
  return [element("svg:path", { class: "line", d: line }), ...dots];
}

function ships(drawing, draw) {
  return ["partner", "own"].map(
    (ship) => drawing[ship] && element("svg:g", { class: ship }, draw(drawing[ship])),
  );
}

function map(drawing) {
  const [start, end] = drawing.span;
  const power = 10 ** Math.floor(Math.log10(drawing.reach_nm * 0.7));
  const rulerNm = [5, 2, 1].map((each) => each * power).find((nm) => nm <= drawing.reach_nm * 0.7);
  const own = drawing.own;
  const rings = own.t.map(
    (time, at) =>
      time >= start && time <= end &&
      element("svg:circle", { class: "ring flagged", cx: own.x[at], cy: own.y[at], r: 34 }),
  );
  return element(
    "svg:svg",
    { class: "map", viewBox: "-1000 -1000 2000 2000", role: "img", "aria-label": "Map of the track" },
    drawing.land && coast(drawing.land),
    ships(drawing, (track) => [
      ...trace(track, track.x, track.y, 10),
      element("svg:rect", { class: "dot", x: track.x[0] - 24, y: track.y[0] - 24, width: 48, height: 48 }),
    ]),
    rings,
    element("svg:path", { class: "ruler", d: `M-930,910v25h${(1000 * rulerNm) / drawing.reach_nm}v-25` }),
    element("svg:text", { x: -930, y: 880 }, `${figure(rulerNm)} NM`),
  );
}

function chart(drawing, channel, title) {
  const [left, right, top, bottom] = [46, 332, 18, 92];
  const tracks = [drawing.own, drawing.partner].filter(Boolean);
  const times = tracks.flatMap((track) => track.t);
  const values = tracks.flatMap((track) => track[channel]).filter((value) => value !== null);
  const [first, last] = [Math.min(...times), Math.max(...times, Math.min(...times) + 60)];
  let [low, high] = values.length ? [Math.min(...values), Math.max(...values)] : [0, 1];
  if (channel === "sog" || (low === high && low > 0)) low = 0;
  if (channel === "cog") [low, high] = [0, 360];
  if (low === high) high = low + 1;
  const x = (time) => left + ((right - left) * (Math.min(Math.max(time, first), last) - first)) / (last - first);
  const y = (value) => (value === null ? null : bottom - ((bottom - top) * (value - low)) / (high - low));
  const clock = (time) =>
    new Date(drawing.peak_ms + 1000 * time).toISOString().slice(last - first > 86400 ? 5 : 11, 16).replace("T", " ");
  const [start, end] = drawing.span.map(x);
  return element(
    "svg:svg",
    { class: `chart ${channel}`, viewBox: "0 0 340 112", role: "img", "aria-label": `${title} over time` },
    element("svg:text", { x: left, y: 11 }, title),
    element("svg:rect", { class: "span", x: start - 2, y: top, width: end - start + 4, height: bottom - top }),
    [low, (low + high) / 2, high].map((value) => [
      element("svg:path", { class: "grid", d: `M${left},${y(value)}H${right}` }),
      element("svg:text", { x: left - 5, y: y(value) + 4, "text-anchor": "end" }, figure(value)),
    ]),
    [[first, "start"], [(first + last) / 2, "middle"], [last, "end"]].map(([time, anchor]) =>
      element("svg:text", { x: x(time), y: bottom + 15, "text-anchor": anchor }, clock(time)),
    ),
    ships(drawing, (track) => {
      const series = track[channel];
      const wraps = (one, other) => channel === "cog" && Math.abs(series[one] - series[other]) > 180;
      return trace(track, track.t.map(x), series.map(y), 1.5, wraps);
    }),
  );
}
