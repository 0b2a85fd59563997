// One alert or known event: its words, its map, its charts and the ships nearby.

const STEPS_IN_FIRST_VIEW = 10;
const NAMES_ON_MAP = 8;

const shipName = (vessel) => html("bdi", {}, nameOf(vessel));
const key = (kind, ...words) => html("span", { class: `key ${kind}` }, words);

// A ship under way is an arrow along its course, and one at rest is a diamond.
function shipMark(report, [x, y], size) {
  const moving = report.sog >= UNDER_WAY_KN && report.cog !== null;
  const transform = `translate(${x},${y}) rotate(${moving ? report.cog : 0}) scale(${size})`;
  return svg("path", { class: "ship", transform, d: moving ? "M0,-8L5,6L0,3L-5,6Z" : "M0,-5L5,0L0,5L-5,0Z" });
}

// Each is where it was at the peak, or at its nearest report if it has none on one side of that.
function shipsNearby(drawing, centre) {
  const ships = drawing.nearby.map(unpacked).filter(({ kept }) => kept.length).map(({ vessel, kept }) => {
    const place = placeAt(kept, 0) ?? nearestInTime(kept, 0);
    return { vessel, place, wake: [...kept.filter(({ t }) => t < place.t), place], ...leg(centre, place) };
  });
  return ships.sort((one, other) => one.nm - other.nm);
}

// Names beside their ships, less those that would cover an earlier one.
function namesOnMap(ships, pixel, { width, height }) {
  const boxes = [];
  return ships.map(({ vessel, place, kind = "other" }) => {
    const [[x, y], name] = [pixel(place), [...nameOf(vessel)].slice(0, 24).join("")];
    const wide = 7.5 * name.length;
    const left = x + 14 + wide > width ? x - 14 - wide : x + 14;
    const covers = boxes.some((box) => Math.abs(box.y - y) < 14 && left < box.left + box.wide && box.left < left + wide);
    if (covers || boxes.length >= NAMES_ON_MAP || x < 0 || x > width || y < 0 || y > height) return null;
    boxes.push({ left, wide, y });
    const anchor = left < x ? { x: x - 14, "text-anchor": "end" } : { x: left };
    return svg("text", { class: `name ${kind}`, y: y + 4, ...anchor }, name);
  });
}

function trackMap({ own, partner, span: [start, end] }, centre, nearby, now) {
  const tracks = [["partner", partner], ["own", own]].filter(([, track]) => track);
  const margin = STEPS_IN_FIRST_VIEW * content.step_seconds;
  const atPeak = own.reports.indexOf(nearestInTime(own.reports, 0));
  const inView = ({ t }) => t >= start - margin && t <= end + margin;
  const places = () => [
    ...tracks.flatMap(([, { reports }]) => reports.filter(inView)),
    ...own.reports.slice(Math.max(atPeak - 1, 0), atPeak + 2),
  ];
  const during = [placeAt(own.kept, start), ...own.kept.filter(({ t }) => t > start && t < end), placeAt(own.kept, end)];
  function marks(pixel, view) {
    const ships = tracks.map(([kind, { vessel, kept }]) => ({ kind, vessel, place: placeAt(kept, now()) })).filter(({ place }) => place);
    const [x, y] = pixel(centre);
    return [
      nearby.map(({ vessel, place, wake }) => svg("g", { class: "other" },
        svg("title", {}, nameOf(vessel)),
        svg("path", { class: "line", d: lineThrough(wake, pixel, Infinity) }),
        shipMark(place, pixel(place), 0.9),
      )),
      svg("path", { class: "during", d: lineThrough(during.filter(Boolean), pixel) }),
      tracks.map(([kind, { reports, kept }]) => svg("g", { class: kind },
        svg("path", { class: "line doubtful", d: lineThrough(reports, pixel, Infinity) }),
        svg("path", { class: "line", d: lineThrough(kept, pixel) }),
        svg("path", { class: "dots", d: dotsAt(kept, pixel) }),
      )),
      svg("g", { class: "flagged" },
        own.reports.filter(({ dropped }) => dropped).map((report) =>
          svg("path", { class: "line dropped", d: `M${pixel(report)}m-4,-4l8,8m0,-8l-8,8` })),
        svg("circle", { class: "line peak", cx: x, cy: y, r: 12 }),
      ),
      ships.map(({ kind, place }) => svg("g", { class: kind }, shipMark(place, pixel(place), 1.25))),
      namesOnMap([...ships.reverse(), ...nearby], pixel, view),
    ];
  }
  return seaMap({ label: "Map of the track", places, leastNm: 1, marks });
}

function nearbyTable(nearby, peakMs) {
  const { ships, nm } = content.nearby;
  const cells = (tag, ...all) => html("tr", {}, all.map((each) => html(tag, {}, each)));
  const line = ({ vessel, place, nm, course }) => cells("td",
    [shipName(vessel), place.t !== 0 && html("small", {}, ` at ${minute(peakMs + 1000 * place.t).slice(11)}`)],
    `${nm.toFixed(2)} NM`,
    bearing(course),
    place.sog === null ? "–" : `${place.sog.toFixed(1)} kn`,
  );
  return html("section", { id: "nearby" },
    html("h3", {}, "Ships nearby"),
    html("p", { class: "soft" }, nearby.length
      ? `The nearest within ${nm} NM: up to ${ships} under way, and ${ships} at rest.`
      : `No other ship reported within ${nm} NM at that time.`),
    nearby.length > 0 && html("table", {},
      html("thead", {}, cells("th", "Ship", "Range", "Bearing", "Speed")),
      html("tbody", {}, nearby.map(line)),
    ),
  );
}

function figures({ row, peakMs, section }) {
  const drawing = { ...row.drawing, own: unpacked(row.drawing.own), partner: row.drawing.partner && unpacked(row.drawing.partner) };
  const { own, partner, span } = drawing;
  const centre = section === "events" ? (placeAt(own.kept, 0) ?? nearestInTime(own.reports, 0)) : row;
  const nearby = shipsNearby(drawing, centre);
  const [first, last] = [Math.min(own.reports[0].t, -60), Math.max(own.reports.at(-1).t, 60)];
  const slider = html("input", { type: "range", min: first, max: last, value: 0, "aria-label": "Time" });
  const clock = html("output");
  const map = trackMap(drawing, centre, nearby, () => slider.valueAsNumber);
  const charts = [speedChart, courseChart, rangeChart, scoreChart]
    .map((kind) => kind(drawing))
    .filter(Boolean)
    .map((each) => chart(each, { first, last, span, peakMs }, point));
  function point(t) {
    slider.value = t;
    clock.textContent = new Date(peakMs + 1000 * slider.valueAsNumber).toISOString().slice(11, 19);
    slider.setAttribute("aria-valuetext", clock.textContent);
    for (const each of charts) each.point(slider.valueAsNumber);
    map.mark();
  }
  slider.addEventListener("input", () => point(slider.valueAsNumber));
  slider.addEventListener("keydown", (press) => {
    const sign = { ArrowLeft: -1, ArrowRight: 1 }[press.key];
    if (!sign || press.altKey) return;
    press.preventDefault();
    point(slider.valueAsNumber + (sign * content.step_seconds) / 2);
  });
  const timeline = html("div", { class: "charts" }, charts.map(({ element }) => element), html("label", { class: "time" }, clock, slider));
  timeline.addEventListener("pointerleave", ({ pointerType }) => pointerType === "mouse" && point(0));
  point(0);
  const legend = html("p", { class: "legend" },
    key("own", shipName(own.vessel)),
    partner && key("partner", shipName(partner.vessel)),
    key("flagged ring", section === "events" ? "the event" : "the alert"),
    own.kept.length < own.reports.length && key("flagged cross", "dropped by cleaning"),
    nearby.length > 0 && key("other", `other ships at ${minute(peakMs).slice(11)}`),
    row.land_nm === 0 && coast.length > 0 && html("span", {}, "Rivers and lakes are drawn as land."),
  );
  return [html("div", { class: "figures" }, html("div", { class: "where" }, map.element, legend), timeline), nearbyTable(nearby, peakMs)];
}

function rarity({ kind, rate, score }) {
  if (kind === "jump" || kind === "shared-id") return "Cleaning found it, so it is an alert at any rate.";
  const scored = `The detector scored it ${figure(score)}.`;
  if (rate === 0) return `${scored} None of the other ships that set the threshold scored as high.`;
  return `${scored} Ships score as high ${figure(rate)} times in 100 ship-days.`;
}

function alertFacts({ row, peakMs }) {
  const degrees = (value, signs) => `${Math.abs(value).toFixed(4)}° ${signs[Number(value < 0)]}`;
  const [start, end] = [row.start, row.end].map((time) => minute(Date.parse(time)));
  const lasted = start === end ? "" : ` (flagged from ${start.slice(11)} to ${end.slice(start.slice(0, 10) === end.slice(0, 10) ? 11 : 0)})`;
  return [`${minute(peakMs)} UTC${lasted}, at ${degrees(row.lat, "NS")} ${degrees(row.lon, "EW")}.`, rarity(row)];
}

function eventFacts({ row, peakMs }) {
  return [
    `${minute(peakMs)}${row.end ? ` to ${minute(Date.parse(row.end))}` : ""} UTC.`,
    row.rate !== null && `It is found at ${figure(row.rate)} alerts per 100 ship-days or more.`,
    row.delay_minutes !== null && `The delay is ${figure(row.delay_minutes)} min.`,
    row.own_rank !== null && `It ranks ${row.own_rank} of the ship's own ${row.own_moments} moments.`,
  ].filter(Boolean);
}

// `others` are the rows of the same ship's other alerts.
function detailOf(entry, others) {
  const { row, section, what, words, link } = entry;
  const about = [shipNames.has(row.vessel) && row.vessel, row.vessel_type, section !== "events" && row.status];
  return html("article", { class: section },
    html("p", { class: "links" }, html("a", { href: "#" }, "← All alerts"), html("a", { href: link }, "Link to this")),
    html("h2", { tabindex: -1 },
      shipName(row.vessel), row.partner && [" and ", shipName(row.partner)], " ",
      html("small", {}, about.filter(Boolean).join(" · ")),
    ),
    html("p", { class: "reason" }, html("span", { class: "what" }, what), " ", html("bdi", {}, words)),
    html("p", { class: "soft" }, (section === "events" ? eventFacts : alertFacts)(entry).join(" ")),
    row.drawing ? figures(entry) : html("p", {}, "The ship has no report at about that time."),
    others.length > 0 && html("section", { id: "others" }, html("h3", {}, "This ship's other alerts"), others),
  );
}
