// The list, the map of all alerts, and the address, which alone says which alert is shown.

const SECTIONS = { events: "Known events", behaviour: "What ships did", faults: "Faults in the data" };
const CLUSTER_PIXELS = 26;
const collator = new Intl.Collator("en", { numeric: true });
const ORDERS = {
  rank: () => 0,
  latest: (one, other) => other.peakMs - one.peakMs,
  name: (one, other) => collator.compare(nameOf(one.row.vessel), nameOf(other.row.vessel)),
};
const folded = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").replaceAll("-", " ").toLowerCase();
const narrowScreen = matchMedia("(max-width: 56rem)");

// A link names the ship, the time and the kind, so that it outlasts a run at another rate.
const byLink = new Map();
function entryOf(row, section, time, kind, what, words) {
  const parts = [row.vessel, time.replaceAll(/[-:]/g, ""), kind, row.partner].filter(Boolean);
  let link = `#${parts.map(encodeURIComponent).join("/")}`;
  while (byLink.has(link)) link += "+";
  const ships = [row.vessel, row.partner].filter(Boolean).flatMap((vessel) => [vessel, nameOf(vessel)]);
  const text = folded([...ships, row.vessel_type, row.kind, row.status, what, section === "events" ? words : ""].join(" "));
  const entry = { row, section, link, what: what.replaceAll("-", " "), words, text, peakMs: Date.parse(time) };
  byLink.set(link, entry);
  return entry;
}
const alerts = content.alerts.map((row) => entryOf(row, row.data_fault ? "faults" : "behaviour", row.peak, row.kind, row.what, row.reason));
const entries = [...content.events.map((row) => entryOf(row, "events", row.time, "event", row.status, row.name ?? "")), ...alerts];
const days = [...new Set(entries.map(({ peakMs }) => minute(peakMs).slice(0, 10)))].sort();
let [shown, chosen] = [entries, null];

function rowOf({ row, section, link, what, words, peakMs }, named = true) {
  return html("a", { class: `row ${section}`, href: link },
    html("span", { class: "head" },
      named && html("strong", {}, shipName(row.vessel), row.partner && [" and ", shipName(row.partner)]),
      html("span", { class: "what" }, what),
      html("time", {}, minute(peakMs).slice(days.length > 1 ? 5 : 11)),
    ),
    html("bdi", { class: "words" }, words),
  );
}

function grouped(items, keyOf) {
  const groups = new Map();
  for (const item of items) groups.get(keyOf(item))?.push(item) ?? groups.set(keyOf(item), [item]);
  return [...groups.values()];
}

// A ship has one row, for its first alert in the chosen order, and the others fold under it.
function sectionOf([section, title]) {
  const listed = shown.filter((entry) => entry.section === section);
  const ships = grouped(listed, (entry) => (section === "events" ? entry : entry.row.vessel));
  const count = section === "events" ? listed.length : `${counted(listed.length, "alert")}, ${counted(ships.length, "ship")}`;
  const item = ([first, ...repeats]) => html("li", {},
    rowOf(first),
    repeats.length > 0 && html("details", { class: "repeats" },
      html("summary", {}, `${repeats.length} more of this ship`),
      repeats.map((entry) => rowOf(entry, Boolean(entry.row.partner))),
    ),
  );
  return listed.length > 0 && html("details", { id: section, open: "" },
    html("summary", {}, html("h2", {}, title), " ", html("small", {}, count)),
    html("ul", {}, ships.map(item)),
  );
}

// Alerts that would cover one another become one mark, which bears their number.
function clusters(section, pixel, { width, height }) {
  const [found, cells] = [[], new Map()];
  for (const entry of shown.filter((each) => each.section === section)) {
    const [x, y] = pixel(entry.row);
    if (x < -20 || y < -20 || x > width + 20 || y > height + 20) continue;
    const [column, line] = [x, y].map((each) => Math.floor(each / CLUSTER_PIXELS));
    const around = [-1, 0, 1].flatMap((right) => [-1, 0, 1].flatMap((down) => cells.get(`${column + right},${line + down}`) ?? []));
    const near = around.find((cluster) => Math.hypot(cluster.x - x, cluster.y - y) < CLUSTER_PIXELS);
    if (near) near.members.push(entry);
    else {
      found.push({ x, y, members: [entry] });
      cells.set(`${column},${line}`, [...(cells.get(`${column},${line}`) ?? []), found.at(-1)]);
    }
  }
  return found.map((cluster) => clusterMark(section, cluster));
}

function clusterMark(section, { x, y, members }) {
  const [first, many] = [members[0], members.length > 1];
  const size = many ? 7 + 1.6 * String(members.length).length : 5.5;
  // A heap of faults stands aside, or what ships did in the same port would hide it.
  const aside = many && section === "faults" ? 9 : 0;
  const mark = svg("g", { class: `mark ${section}`, transform: `translate(${x + aside},${y + aside})` },
    svg("title", {}, many ? counted(members.length, "alert") : `${nameOf(first.row.vessel)}: ${first.words}`),
    svg("circle", { class: "reach", r: 13 }),
    section === "faults" ? svg("rect", { x: 1 - size, y: 1 - size, width: 2 * size - 2, height: 2 * size - 2, rx: 2 }) : svg("circle", { r: size }),
    many && svg("text", { y: 3.5 }, members.length),
  );
  mark.addEventListener("click", () => {
    if (members.every(({ row }) => leg(first.row, row).nm < 0.1)) location.hash = first.link;
    else overview.fit(members.map(({ row }) => row), 0.2);
  });
  return mark;
}

const overview = seaMap({
  label: "Map of all alerts",
  leastNm: 10,
  places: () => [
    ...shown.filter(({ section }) => section !== "events").map(({ row }) => row),
    ...(shown.length < entries.length && shown.length ? [] : content.region.flat().map(([lon, lat]) => ({ lon, lat }))),
  ],
  marks: (pixel, view) => ["faults", "behaviour"].map((section) => clusters(section, pixel, view)),
});

function legend() {
  const count = (section) => alerts.filter((entry) => entry.section === section).length.toLocaleString("en");
  return html("p", { class: "legend" },
    key("behaviour", `what ships did: ${count("behaviour")}`),
    key("faults", `faults in the data: ${count("faults")}`),
    content.region.length > 0 && key("bounds", "the region"),
  );
}

const rowInList = (entry) => [...byId("rows").querySelectorAll(".row")].find((row) => row.getAttribute("href") === entry?.link);

function markChosen() {
  byId("rows").querySelector("[aria-current]")?.removeAttribute("aria-current");
  const row = rowInList(chosen);
  row?.setAttribute("aria-current", "true");
  for (let fold = row?.closest("details"); fold; fold = fold.parentElement.closest("details")) fold.open = true;
  return row;
}

function list() {
  const words = folded(byId("search").value).split(/\s+/);
  shown = entries.filter(({ text }) => words.every((word) => text.includes(word))).sort(ORDERS[byId("order").value]);
  byId("rows").replaceChildren(...Object.entries(SECTIONS).map(sectionOf).filter(Boolean));
  const matching = shown.length < entries.length ? `${shown.length} of ${entries.length} match.` : "";
  byId("count").textContent = matching || (alerts.length ? "" : "There is no alert at this rate.");
  markChosen();
}

function follow({ focus }) {
  const [left, lost] = [chosen, location.hash.length > 1 && !byLink.has(location.hash)];
  chosen = byLink.get(location.hash) ?? null;
  document.body.classList.toggle("chosen", chosen !== null);
  [byId("overview").hidden, byId("detail").hidden] = [chosen !== null, chosen === null];
  const others = alerts.filter((entry) => entry !== chosen && entry.row.vessel === chosen?.row.vessel);
  const rows = others.sort((one, other) => one.peakMs - other.peakMs).map((entry) => rowOf(entry, Boolean(entry.row.partner)));
  byId("detail").replaceChildren(...(chosen ? [detailOf(chosen, rows)] : []));
  if (lost) byId("count").textContent = "The alert of that link is not on this page.";
  markChosen()?.scrollIntoView({ block: "nearest" });
  byId("detail").scrollTop = 0;
  if (chosen && narrowScreen.matches) scrollTo(0, 0);
  if (focus) (chosen ? byId("detail").querySelector("h2") : rowInList(left))?.focus({ preventScroll: chosen !== null });
}

// Up and down go through the list. Beside the detail they show each alert, and add no history.
byId("lists").addEventListener("keydown", (press) => {
  const step = { ArrowDown: 1, ArrowUp: -1 }[press.key];
  if (!step || press.target === byId("order")) return;
  const stops = [byId("search"), ...byId("rows").querySelectorAll(".row")].filter((stop) => !stop.closest("details:not([open])"));
  const side = step > 0 ? Node.DOCUMENT_POSITION_FOLLOWING : Node.DOCUMENT_POSITION_PRECEDING;
  const next = stops.filter((stop) => press.target.compareDocumentPosition(stop) & side).at(step > 0 ? 0 : -1);
  press.preventDefault();
  next?.focus();
  if (!next?.href || narrowScreen.matches) return;
  history.replaceState(null, "", next.href);
  follow({ focus: false });
});
// The address does not change for the alert that is shown already.
byId("rows").addEventListener("click", ({ target }) => target.closest("[aria-current]") && byId("detail").querySelector("h2").focus());
addEventListener("keydown", ({ key: pressed, target }) => {
  if (pressed === "Escape" && chosen && target !== byId("search")) location.hash = "";
});
addEventListener("hashchange", () => follow({ focus: true }));
byId("order").addEventListener("change", list);
byId("search").addEventListener("input", () => {
  list();
  if (shown.some(({ section }) => section !== "events")) overview.fit();
  else overview.mark();
});

history.scrollRestoration = "manual";
byId("period").textContent = days.length ? `${[...new Set([days[0], days.at(-1)])].join(" to ")}, in UTC` : "";
if (alerts.length) byId("overview").append(overview.element, legend());
list();
follow({ focus: false });
