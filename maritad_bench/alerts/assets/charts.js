// The charts of one alert, which share an axis of time and a cursor.

const CHART = { left: 42, right: 10, top: 8, bottom: 20 };
const MINUTES_BETWEEN_TICKS = [1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720, 1440, 2880, 10080, 43200];

const valuesOf = (series) => series.flatMap(({ points }) => points.map(({ value }) => value));
const pointsOf = (reports, key) =>
  reports.filter((report) => report[key] !== null).map((report) => ({ t: report.t, value: report[key] }));

// Round ends that hold the values, and the ticks between them.
function axis(low, high, steps = null) {
  const rough = (high - low || Math.abs(high) || 1) / 4;
  steps ??= [1, 2, 5, 10].map((each) => each * 10 ** Math.floor(Math.log10(rough)));
  const step = steps.find((each) => each >= rough) ?? 360 * Math.ceil(rough / 360);
  const first = Math.floor(low / step);
  const count = Math.max(Math.ceil(high / step) - first, 1);
  return Array.from({ length: count + 1 }, (_, at) => (first + at) * step);
}

function speedChart({ own, partner }) {
  const reported = [
    { kind: "own", label: "reported", points: pointsOf(own.reports, "sog") },
    partner && { kind: "partner", label: "other ship", points: pointsOf(partner.kept, "sog") },
  ].filter(Boolean);
  const made = { kind: "made", label: "made good", points: pointsOf(madeGood(own.kept), "sog") };
  // A jump makes good thousands of knots, which would flatten all the rest.
  const stated = Math.max(2, ...valuesOf(reported));
  const top = Math.max(stated, ...valuesOf([made]).filter((kn) => kn <= 2 * stated + 20));
  return { id: "speed", title: "Speed, kn", series: [made, ...reported], ticks: axis(0, top), show: (kn) => kn.toFixed(1) };
}

// Courses are unwound, so that a turn through north is one line and the axis spans only the turn.
function courseChart({ own }) {
  const courses = (reports) => pointsOf(reports.filter(({ sog }) => sog === null || sog >= UNDER_WAY_KN / 2), "cog");
  const [reported, made] = [courses(own.kept), courses(madeGood(own.kept))];
  const turnTo = (point, from) => (point.value = from ? from.value + wrapped(point.value - from.value) : point.value);
  reported.forEach((point, at) => turnTo(point, reported[at - 1]));
  made.forEach((point, at) => turnTo(point, nearestInTime(reported, point.t) ?? made[at - 1]));
  const series = [{ kind: "made", label: "made good", points: made }, { kind: "own", label: "reported", points: reported }];
  const [low, high] = [Math.min(...valuesOf(series)), Math.max(...valuesOf(series))];
  // The axis spans 20° or more, or a steady course would look wild.
  const spare = Math.max(20 - (high - low), 0) / 2;
  const ticks = low <= high && axis(low - spare, high + spare, [5, 10, 15, 30, 45, 90, 180, 270]);
  return ticks && { id: "course", title: "Course", series, ticks, show: bearing, tick: bearing };
}

function rangeChart({ own, partner }) {
  const points = own.kept.flatMap((report) => {
    const other = partner && placeAt(partner.kept, report.t);
    return other ? [{ t: report.t, value: leg(report, other).nm }] : [];
  });
  const series = [{ kind: "partner", label: "apart", points }];
  const ticks = points.length > 0 && axis(0, Math.max(...valuesOf(series)));
  return ticks && { id: "range", title: "Range, NM", series, ticks, show: (nm) => nm.toFixed(2) };
}

function scoreChart({ scored, scores, flagged }) {
  const points = summed(scored).map((t, at) => ({ t, value: scores[at] }));
  const series = [
    { kind: "score", label: "score", points },
    { kind: "flagged", label: "over the threshold", points: flagged.map((at) => points[at]), bare: true },
  ];
  const ticks = points.length > 0 && axis(Math.min(...scores), Math.max(...scores));
  return ticks && { id: "score", title: "Detector", series, ticks, show: figure };
}

// `point(t)` is called as the pointer crosses the chart. The chart's own `point` moves its cursor.
function chart({ id, title, series, ticks, show, tick = figure }, { first, last, span, peakMs }, point) {
  series = series.filter(({ points }) => points.length);
  const sheet = svg("svg", { role: "img", "aria-label": `${title}, over time` });
  const readings = series.map(() => html("b"));
  const keys = series.map(({ kind, label }, at) => html("span", { class: `key ${kind}` }, label, " ", readings[at]));
  const element = html("figure", { class: "chart", id }, html("figcaption", {}, html("strong", {}, title), keys), sheet);
  const cursor = svg("path", { class: "cursor" });
  let [right, bottom, now] = [0, 0, 0];
  const x = (t) => CHART.left + ((right - CHART.left) * (clamped(t, first, last) - first)) / (last - first);
  const y = (value) => bottom - (bottom - CHART.top) * Math.min((value - ticks[0]) / (ticks.at(-1) - ticks[0]), 1);
  const place = ({ t, value }) => [x(t), y(value)];

  function clockTicks() {
    const rough = (last - first) / 60 / ((right - CHART.left) / 75);
    const every = 60_000 * (MINUTES_BETWEEN_TICKS.find((minutes) => minutes >= rough) ?? 1440 * Math.ceil(rough / 1440));
    const labels = [];
    for (let ms = Math.ceil((peakMs + 1000 * first) / every) * every; ms <= peakMs + 1000 * last; ms += every) {
      const words = ms % 86_400_000 ? minute(ms).slice(11) : minute(ms).slice(5, 10);
      labels.push(svg("text", { x: Math.min(x((ms - peakMs) / 1000), right - 8), y: bottom + 15, "text-anchor": "middle" }, words));
    }
    return labels;
  }
  function offTheScale() {
    const highest = least(series.flatMap(({ points }) => points), ({ value }) => -value);
    const anchor = highest?.t > (first + last) / 2 ? "end" : "start";
    return highest?.value > ticks.at(-1) * (1 + 1e-9) && id === "speed" &&
      svg("text", { class: "over", x: x(highest.t), y: CHART.top + 10, "text-anchor": anchor }, `▲ ${figure(highest.value)} kn`);
  }
  function moveCursor(t) {
    now = t;
    cursor.setAttribute("d", `M${x(t)},${CHART.top}V${bottom}`);
    series.forEach(({ points, bare }, at) => {
      const nearest = nearestInTime(points, t);
      readings[at].textContent = bare ? "" : Math.abs(nearest.t - t) <= content.gap_seconds / 2 ? show(nearest.value) : "–";
    });
  }
  new ResizeObserver(() => {
    const { width, height } = sheet.getBoundingClientRect();
    if (!width) return;
    [right, bottom] = [width - CHART.right, height - CHART.bottom];
    const [start, end] = span.map(x);
    sheet.replaceChildren(svg("g", {},
      svg("rect", { class: "span", x: start - 3, y: CHART.top, width: end - start + 6, height: bottom - CHART.top }),
      ticks.map((value) => [
        svg("path", { class: "grid", d: `M${CHART.left},${y(value)}H${right}` }),
        svg("text", { class: "tick", x: CHART.left - 5, y: y(value) + 4, "text-anchor": "end" }, tick(value)),
      ]),
      clockTicks(),
      series.map(({ kind, points, bare }) => svg("g", { class: kind },
        !bare && svg("path", { class: "line", d: lineThrough(points, place) }),
        svg("path", { class: "dots", d: dotsAt(points, place) }),
      )),
      offTheScale(),
      cursor,
    ));
    moveCursor(now);
  }).observe(element);
  for (const kind of ["pointerdown", "pointermove"]) {
    sheet.addEventListener(kind, ({ clientX }) => {
      const share = (clientX - sheet.getBoundingClientRect().left - CHART.left) / (right - CHART.left);
      point(first + clamped(share, 0, 1) * (last - first));
    });
  }
  return { element, point: moveCursor };
}
