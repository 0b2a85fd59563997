// The table as a CSV file, with scores in percent as the page shows them.

const NOT_LEFT_AS_TEXT = new RegExp(byId("download").dataset.guard, "i");

function csvCell(value) {
  if (typeof value === "number") return String(value);
  const text = NOT_LEFT_AS_TEXT.test(value ?? "") ? `'${value}` : (value ?? "");
  return /[",;]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

function recordOf(row, choices) {
  const suite = suites[choices.suite];
  const record = { track: row.track, rank: row.place?.rank, detector: row.name };
  const add = (name, place, figure) => {
    for (const [suffix, field] of [["", "value"], ["_low", "low"], ["_high", "high"]]) {
      record[name + suffix] = place && figure(place[field]);
    }
  };
  add("skill", row.skill, Number);
  for (const { id, sized } of typesOf(choices)) {
    add(`${id}_${choices.metric}`, row.cells[id], (fraction) => Number(percent(fraction)));
    record[`${id}_rank`] = row.cells[id]?.rank;
    record[`${id}_note`] = row.cells[id]?.verdict;
    if (sized) record[`${id}_size_found`] = row.found[id]?.[0];
    if (sized) record[`${id}_size_found_interval`] = row.found[id]?.[2];
  }
  for (const { id } of suite.others) record[`skill_on_${id}`] = row.elsewhere[id];
  return {
    ...record,
    cpu_seconds: row.cpu[choices.type],
    remarks: row.remarks.join(", "),
    description: row.description,
    authors: row.authors,
    command: row.command,
    release: suite.release,
    length: Number(choices.length) || choices.length,
    ratio: Number(choices.ratio) || choices.ratio,
  };
}

function offerDownload(choices, ranking) {
  const records = shownRows(choices, ranking).flat().map((row) => recordOf(row, choices));
  const lines = [Object.keys(records[0] ?? {}), ...records.map(Object.values)];
  const text = lines.map((cells) => `${cells.map(csvCell).join(",")}\r\n`).join("");
  const link = byId("download");
  // Excel takes a file for UTF-8 only if a byte order mark opens it.
  const mark = /[^\0-\x7f]/.test(text) ? "\ufeff" : "";
  link.href = `data:text/csv;charset=utf-8,${encodeURIComponent(mark + text)}`;
  link.download = `maritad-${suites[choices.suite].release.replace(/[^\w-]+/g, "-")}.csv`;
  link.hidden = !records.length;
}
