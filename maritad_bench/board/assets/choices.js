// What the reader has chosen to see. It lives in the address, so a link keeps it.

const suites = JSON.parse(byId("board").textContent);
const DEFAULTS = {
  suite: Object.keys(suites)[0], search: "", track: "all", type: "all", length: "all", ratio: "all",
  metric: "auprc", sort: "rank", order: "asc", plot: null,
};

const capitalised = (word) => word[0].toUpperCase() + word.slice(1);

// For each filter, its [value, label] pairs on this suite.
const optionsOf = (suite) => ({
  track: [["all", "Both tracks"], ...suite.tracks.map((track) => [track, capitalised(track)])],
  type: [["all", "Overall"], ...suite.types.map(({ id, heading }) => [id, heading])],
  length: [["all", "All lengths"], ...suite.lengths.map((length) => [String(length), `T = ${length}`])],
  ratio: [["all", "All ratios"], ...suite.percents.map((ratio) => [String(ratio), `${ratio} %`])],
  metric: Object.entries(suite.metrics),
});

const typesOf = (choices) =>
  suites[choices.suite].types.filter(({ id }) => choices.type === "all" || choices.type === id);

function readChoices() {
  const asked = new URLSearchParams(location.hash.slice(1));
  const choices = { ...DEFAULTS, search: asked.get("search") ?? "" };
  const accept = (name, allowed) => {
    if (allowed.includes(asked.get(name))) choices[name] = asked.get(name);
  };
  accept("suite", Object.keys(suites));
  for (const [name, options] of Object.entries(optionsOf(suites[choices.suite]))) {
    accept(name, options.map(([value]) => value));
  }
  accept("sort", columnsOf(choices).filter(({ key }) => key).map(({ id }) => id));
  if (choices.sort === (asked.get("sort") ?? DEFAULTS.sort)) accept("order", ["asc", "desc"]);
  if (asked.has("plot")) choices.plot = asked.getAll("plot").filter(Boolean);
  return choices;
}

function addressOf(choices) {
  const parts = new URLSearchParams();
  for (const [name, value] of Object.entries(choices)) {
    if (value === DEFAULTS[name]) continue;
    const values = [value].flat();
    for (const each of values.length ? values : [""]) parts.append(name, each);
  }
  return `#${parts}`;
}

// Every word must be somewhere in what an entry says of itself.
function matches(search, ...texts) {
  const text = texts.flat().join(" ").toLowerCase();
  return search.toLowerCase().split(/\s+/).every((word) => text.includes(word));
}

// The ranking that Python made for these filters: the page ranks nothing itself.
// A search hides rows, and changes no rank.
function rankingOf(choices) {
  const suite = suites[choices.suite];
  const { rankings, cpu, found, curves } = suite.selections[`${choices.length}/${choices.ratio}`];
  const { chance, standings } = rankings[choices.metric];
  const placeOf = ([rank, value, low, high, verdict, tied]) =>
    ({ rank, value, low, high, verdict, tied: tied.map((entry) => suite.entries[entry].name) });
  const rowOf = ([entry, overall, places]) => {
    const cells = Object.fromEntries(Object.entries(places).map(([type, place]) => [type, placeOf(place)]));
    const skill = overall && placeOf(overall);
    const place = choices.type === "all" ? skill : cells[choices.type];
    return { ...suite.entries[entry], entry, skill, cells, place, cpu: cpu[entry], found: found[entry] };
  };
  // An entry that ran on a type stays, though its file may lack the chosen metric.
  const ranOnType = (row) =>
    choices.type === "all" || rankings.auprc.standings.some(([entry, , places]) => entry === row.entry && places[choices.type]);
  const all = standings.map(rowOf).filter((row) => ["all", row.track].includes(choices.track) && ranOnType(row));
  // Entries are numbered by name, which is how Python orders those that share a rank.
  const ordered = choices.type === "all" ? all : sortedBy(all, ({ entry }) => entry, "asc");
  const ranked = sortedBy(ordered, ({ place }) => place?.rank, "asc");
  const rows = ranked.filter((row) => matches(choices.search, row.name, row.description, row.authors, row.remarks));
  return { chance, curves, ranked, rows, chosen: choices.plot ?? leadersOf(suite, rows) };
}

// Rows with nothing to sort by go last in either order.
function sortedBy(rows, key, order) {
  const has = (row) => (key(row) ?? null) !== null;
  const sign = order === "asc" ? 1 : -1;
  const compare = (a, b) => sign * ((key(a) > key(b)) - (key(a) < key(b)));
  return [...rows.filter(has).sort(compare), ...rows.filter((row) => !has(row))];
}

const byTrack = (suite, rows) =>
  suite.tracks.map((track) => rows.filter((row) => row.track === track)).filter((own) => own.length);

// Until the reader ticks some, the plots pick out five: the other track's leader is one of them.
function leadersOf(suite, rows) {
  const [first = [], other = []] = byTrack(suite, rows);
  return [...first.slice(0, other.length ? 4 : 5), ...other.slice(0, 1)].map(({ name }) => name);
}
