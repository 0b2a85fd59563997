// The ranking as a table. A column has a heading, a cell for each row, and a key to sort by.

const percent = (fraction) => (100 * fraction).toFixed(2);

function duration(seconds) {
  if (seconds >= 5400) return `${(seconds / 3600).toFixed(1)} h`;
  if (seconds >= 90) return `${(seconds / 60).toFixed(1)} min`;
  return `${seconds.toFixed(seconds < 10 ? 1 : 0)} s`;
}

const DASH = "–";
const points = (skill) => skill.toFixed(1);

function columnsOf(choices) {
  const overall = choices.type === "all";
  const metric = suites[choices.suite].metrics[choices.metric];
  const typeColumn = ({ id, label, title }) => ({
    id,
    style: "score",
    label: `${label} ${metric}`,
    foldedLabel: label,
    note: ({ chance }) => [title, id in chance && `chance ${percent(chance[id])}`],
    firstOrder: "desc",
    key: (row) => row.cells[id]?.value,
    cell: (row, { ranked, chance }) => {
      const cell = row.cells[id];
      if (!cell) return DASH;
      const place = overall && html("span", { class: "place" }, cell.verdict ? "" : ["#", ...rankOf(cell)]);
      const verdict = Boolean(cell.verdict) && html("span", { class: "verdict" }, cell.verdict);
      const rivals = ranked.filter(({ track }) => track === row.track);
      const end = Math.max(...rivals.map(({ cells }) => cells[id]?.high ?? 0), cell.value, chance[id] ?? 0);
      return [html("b", {}, percent(cell.value)), " ", verdict || place, " ", ...spread(cell, percent, end, chance[id])];
    },
  });
  const sizeColumn = ({ id, label }) => ({
    id: `found-${id}`,
    style: "found",
    label: `${label} size found`,
    foldedLabel: `${label} found:`,
    key: (row) => row.found[id]?.[1],
    cell: ({ found }) => (found[id] ? [found[id][0], " ", html("small", { title: "95 % interval" }, found[id][2])] : DASH),
  });
  const otherColumn = ({ id, title }) => ({
    id: `skill-${id}`,
    style: "elsewhere",
    label: title,
    foldedLabel: `Skill on ${title.toLowerCase()}:`,
    note: () => ["skill there"],
    firstOrder: "desc",
    key: (row) => row.elsewhere[id],
    cell: (row) => (id in row.elsewhere ? points(row.elsewhere[id]) : DASH),
  });
  return [
    { id: "rank", label: "Rank", key: (row) => row.place?.rank, cell: (row) => (row.place ? rankOf(row.place) : DASH) },
    { id: "name", label: "Detector", key: (row) => row.name.toLowerCase(), cell: nameCell },
    overall && {
      id: "skill",
      label: "Skill",
      note: () => ["chance 0", "perfect 100"],
      firstOrder: "desc",
      key: (row) => row.skill?.value,
      cell: ({ skill }) => (skill ? [html("b", {}, points(skill.value)), " ", ...spread(skill, points, 100)] : DASH),
    },
    ...(overall ? suites[choices.suite].others.map(otherColumn) : []),
    ...typesOf(choices).map(typeColumn),
    ...typesOf(choices).filter(({ sized }) => sized).map(sizeColumn),
    {
      id: "cpu",
      label: "CPU",
      foldedLabel: "CPU",
      note: () => ["per seed"],
      key: (row) => row.cpu[choices.type],
      cell: (row) => (row.cpu[choices.type] === null ? DASH : duration(row.cpu[choices.type])),
    },
    {
      id: "command",
      label: "Command",
      cell: (row) => [
        html("span", { class: "description" }, row.description),
        " ",
        html("code", {}, row.command ?? "No command: run from a Python session"),
      ],
    },
  ].filter(Boolean);
}

const rankOf = ({ rank, tied }) =>
  [String(rank), tied.length > 0 && html("abbr", { title: `Tied with ${tied.join(", ")}` }, "≈")];

function nameCell(row, { chosen }) {
  const box = html("input", {
    type: "checkbox",
    id: `plot-${row.entry}`,
    value: row.name,
    checked: chosen.includes(row.name),
    "aria-label": `Pick out ${row.name} in the plots`,
  });
  return [
    html("label", {}, box, row.name),
    Boolean(row.authors) && html("small", {}, row.authors),
    ...row.remarks.map((text) => html("small", { class: "remark" }, text)),
    row.paper !== null && html("a", { href: row.paper, rel: "nofollow noreferrer" }, "paper"),
  ];
}

// An interval in figures, and as a bar on a rail from 0 to `end`.
function spread({ value, low, high }, worded, end, chance) {
  const x = (at) => `${(100 * at) / (end || 1)}%`;
  const line = (style, x1, x2, y1 = 5, y2 = 5) => svg("line", { class: style, x1, x2, y1, y2 });
  return [
    html("small", { title: "95 % interval" }, `${worded(low)}${DASH}${worded(high)}`),
    svg(
      "svg",
      { class: "bar", "aria-hidden": "true" },
      line("rail", 0, "100%"),
      chance !== undefined && line("chance", x(chance), x(chance), 0, 10),
      line("interval", x(low), x(high)),
      svg("circle", { cx: x(value), cy: 5, r: 3 }),
    ),
  ];
}

// The rows as the table shows them: a list for each track.
function shownRows(choices, { rows }) {
  const { key } = columnsOf(choices).find(({ id }) => id === choices.sort);
  return byTrack(suites[choices.suite], sortedBy(rows, key, choices.order));
}

function drawTable(choices, ranking) {
  const columns = columnsOf(choices);
  const heading = ({ id, style, label, note, key, firstOrder }) => {
    const sorted = id === choices.sort;
    const order = sorted ? { asc: "desc", desc: "asc" }[choices.order] : (firstOrder ?? "asc");
    const button = { type: "button", id: `sort-${id}`, "data-sort": id, "data-order": order };
    return html(
      "th",
      { scope: "col", class: style ?? id, "aria-sort": sorted && `${choices.order}ending` },
      key ? html("button", button, label) : label,
      (note?.(ranking) ?? []).filter(Boolean).map((text) => html("small", {}, text)),
    );
  };
  const cellOf = (row) => ({ id, style, foldedLabel, cell }) =>
    html(
      id === "name" ? "th" : "td",
      { scope: id === "name" && "row", class: style ?? id, "data-label": foldedLabel ?? null },
      cell(row, ranking),
    );
  const body = (rows) =>
    html(
      "tbody",
      {},
      html("tr", { class: "track" }, html("th", { scope: "rowgroup", colspan: columns.length }, capitalised(rows[0].track))),
      rows.map((row) => html("tr", { class: "entry" }, columns.map(cellOf(row)))),
    );
  const table = byId("ranking");
  table.style.setProperty("--types", Math.min(typesOf(choices).length, 3));
  table.classList.toggle("worded", typesOf(choices).some(({ label }) => label.length > 2));
  table.classList.toggle("crowded", columns.length > 10);
  table.replaceChildren(html("thead", {}, html("tr", {}, columns.map(heading))), ...shownRows(choices, ranking).map(body));
}
