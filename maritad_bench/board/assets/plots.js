// The plots: a section for each axis, and in it a panel for each anomaly type.

const FRAME = { width: 360, height: 250, left: 42, right: 340, top: 12, bottom: 208 };
// Shapes tell the entries apart without colour. Five against six colours gives 30 pairs.
const SHAPES = [
  "M-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0",
  "M-3.6-3.6h7.2v7.2h-7.2z",
  "M0-5 4.8 3.6h-9.6z",
  "M0-5 5 0 0 5-5 0z",
  "M0 5 4.8-3.6h-9.6z",
];
const COLOURS = 6;
const TIMES = [
  [0.01, "0.01 s"], [0.1, "0.1 s"], [1, "1 s"], [10, "10 s"], [60, "1 min"], [600, "10 min"],
  [3600, "1 h"], [36000, "10 h"], [360000, "100 h"],
];

const scale = (low, high, from, to) => (value) =>
  high === low ? (from + to) / 2 : from + ((value - low) / (high - low)) * (to - from);

function marker(index, x, y) {
  const size = index < 0 ? 0.65 : 1;
  const shape = SHAPES[Math.max(index, 0) % SHAPES.length];
  return svg("path", { d: shape, transform: `translate(${x} ${y}) scale(${size})` });
}

const seriesStyle = (index) => (index < 0 ? "series" : `series chosen c${index % COLOURS}`);

function scoreTicks(highest) {
  const step = [0.1, 0.2, 0.5, 1, 2, 5, 10, 20].find((size) => 100 * highest <= 5 * size) ?? 20;
  const steps = Math.max(1, Math.ceil((100 * highest) / step));
  return Array.from({ length: steps + 1 }, (_, i) => Number((i * step).toFixed(1)));
}

// `series` and `chance` hold [x, score] points; `xTicks` holds [x, label].
// The axis of scores goes up to `reach` at least.
function panel({ type, series, chance, chosen, xTicks, xLabel, yLabel, reach = 0 }) {
  const { width, height, left, right, top, bottom } = FRAME;
  const all = [...series.flatMap((each) => each.points), ...chance];
  const yTicks = scoreTicks(Math.max(reach, ...all.map(([, score]) => score)));
  const x = scale(xTicks[0][0], xTicks.at(-1)[0], left + 8, right - 4);
  const y = scale(0, yTicks.at(-1) / 100, bottom, top);
  const trace = (pairs) => pairs.map(([a, b]) => `${x(a)},${y(b)}`).join(" ");
  const text = (words, attributes) => svg("text", { "text-anchor": "middle", ...attributes }, words);
  const drawn = sortedBy(series, ({ name }) => chosen.indexOf(name) >= 0, "asc").map((each) => {
    const index = chosen.indexOf(each.name);
    return svg(
      "g",
      { class: seriesStyle(index) },
      svg("title", {}, `${each.name}: ${each.summary}`),
      svg("polyline", { points: trace(each.points) }),
      each.points.map(([a, b]) => marker(index, x(a), y(b))),
    );
  });
  const label = `${type.label}: ${yLabel} against ${xLabel}`;
  return html(
    "figure",
    {},
    html("figcaption", {}, type.heading),
    svg(
      "svg",
      { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": label },
      yTicks.flatMap((tick) => [
        svg("line", { class: "grid", x1: left, x2: right, y1: y(tick / 100), y2: y(tick / 100) }),
        text(String(tick), { x: left - 6, y: y(tick / 100) + 4, "text-anchor": "end" }),
      ]),
      xTicks.map(([at, words]) => text(words, { x: x(at), y: bottom + 16 })),
      text(xLabel, { x: (left + right) / 2, y: height - 8 }),
      text(yLabel, { transform: `translate(10 ${(top + bottom) / 2}) rotate(-90)` }),
      drawn,
      svg("polyline", { class: "chance", points: trace(chance) }),
    ),
  );
}

function curvePanel(type, curve, { rows, chosen }) {
  const xTicks = curve.steps.map(([step, words]) => [curve.logarithmic ? Math.log(step) : step, words]);
  const known = (scores) =>
    xTicks.map(([at, words], index) => [at, scores[index], words]).filter(([, score]) => score !== null);
  const series = rows.flatMap(({ name, entry }) => {
    const points = known(curve.scores[entry]);
    const summary = points.map(([, score, words]) => `${percent(score)} at ${words}`).join(", ");
    return points.length ? [{ name, points, summary }] : [];
  });
  const { xLabel, yLabel, reach } = curve;
  return series.length > 0 && panel({ type, chosen, series, chance: known(curve.chance), xTicks, xLabel, yLabel, reach });
}

function computePanel(type, metric, { rows, chosen, chance }) {
  const timed = rows.filter(({ cells, cpu }) => cells[type.id] && cpu[type.id] !== null);
  if (!timed.length) return false;
  const onAxis = (row) => Math.min(Math.max(row.cpu[type.id], TIMES[0][0]), TIMES.at(-1)[0]);
  const first = TIMES.findLastIndex(([at]) => timed.every((row) => at <= onAxis(row)));
  const last = TIMES.findIndex(([at]) => timed.every((row) => at >= onAxis(row)));
  const xTicks = TIMES.slice(first, Math.max(last, first + 1) + 1).map(([at, words]) => [Math.log(at), words]);
  const series = timed.map((row) => ({
    name: row.name,
    points: [[Math.log(onAxis(row)), row.cells[type.id].value]],
    summary: `${percent(row.cells[type.id].value)} in ${duration(row.cpu[type.id])}`,
  }));
  return panel({
    type,
    chosen,
    series,
    chance: type.id in chance ? xTicks.map(([at]) => [at, chance[type.id]]) : [],
    xTicks,
    xLabel: "CPU time per seed (log scale)",
    yLabel: metric,
  });
}

function legendOf({ rows, chosen }) {
  const key = (name, index) =>
    html("li", {}, svg("svg", { viewBox: "-6 -6 12 12", class: seriesStyle(index) }, marker(index, 0, 0)), name);
  const shown = chosen.filter((name) => rows.some((row) => row.name === name));
  return html("ul", { class: "legend" }, shown.map((name) => key(name, chosen.indexOf(name))));
}

function drawPlots(choices, ranking) {
  const types = typesOf(choices);
  const section = (id, title, caption, drawn) => {
    const panels = drawn.filter(Boolean);
    const node = html(
      "section",
      { id: `plots-${id}` },
      html("h2", {}, title),
      html("p", { class: "soft" }, caption),
      legendOf(ranking),
      html("div", { class: "plots" }, panels),
    );
    node.style.setProperty("--panels", panels.length);
    return panels.length > 0 && node;
  };
  const axes = new Map(ranking.curves.map(({ axis, title }) => [axis, title]));
  const sections = [...axes].map(([axis, title]) => {
    const panels = types.map((type) => {
      const curve = ranking.curves.find((each) => each.axis === axis && each.type === type.id);
      return Boolean(curve) && curvePanel(type, curve, ranking);
    });
    return section(axis, title, "In percent. Entries ticked in the table are in colour, and chance is dashed.", panels);
  });
  const metric = suites[choices.suite].metrics[choices.metric];
  const costs = types.map((type) => computePanel(type, metric, ranking));
  sections.push(section("cpu", "Quality against compute time", "In percent. Up and to the left is better.", costs));
  byId("plots").replaceChildren(...sections.filter(Boolean));
}
