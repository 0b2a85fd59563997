
// The lists, and the alert or event that is chosen in them.

const minute = (time) => time.slice(0, 16).replace("T", " ");
const text = (key, title, show = String) => ({ key, title, show });
const number = (key, title) => ({ key, title, show: figure, numeric: true });

function describe(row) {
  if ("status" in row) return `${row.name} at ${minute(row.time)} UTC: ${row.status}.`;
  const period = row.start === row.end ? `At ${minute(row.peak)}` : `${minute(row.start)} to ${minute(row.end)}`;
  return `${period} UTC, latitude ${row.lat.toFixed(4)}, longitude ${row.lon.toFixed(4)}. Type: ${row.vessel_type}.`;
}

function choose(row, line) {
  document.querySelector("[aria-current]")?.removeAttribute("aria-current");
  line.setAttribute("aria-current", "true");
  const drawing = row.drawing;
  const key = (kind, label) => element("span", { class: kind }, label);
  const figures = drawing && [
    element(
      "div",
      { class: "figures" },
      map(drawing),
      element(
        "div",
        {},
        chart(drawing, "sog", "Speed, kn"),
        chart(drawing, "cog", "Course, degrees"),
        chart(drawing, "score", "Score"),
      ),
    ),
    element(
      "p",
      { class: "key" },
      key("own", `■ start of ${row.vessel}`),
      drawing.partner && key("partner", `■ start of ${row.partner}`),
      key("flagged", "status" in row ? "○ within the tolerance" : "○ the alert"),
      drawing.own.dropped.length > 0 && key("flagged", "● dropped by cleaning"),
    ),
    drawing.land && element("p", { class: "soft" }, "The coast is GSHHG's at 0.25 NM. It has many rivers and channels as land."),
  ];
  const title = row.partner ? `${row.vessel} and ${row.partner}` : row.vessel;
  document.getElementById("detail").replaceChildren(
    element(
      "div",
      {},
      element("h2", {}, title, " ", element("small", {}, row.kind)),
      element("p", {}, describe(row)),
      figures ?? element("p", { class: "soft" }, "There is no track under way at that time."),
    ),
  );
}

// Fills a table, and returns the function that filters it.
function list(table, rows, columns) {
  columns = columns.filter(({ key }) => key !== "partner" || rows.some((row) => row.partner));
  const kind = (column) => ({ class: column.numeric ? "number" : "" });
  const entries = rows.map((row) => {
    const cells = columns.map((each) => element("td", kind(each), row[each.key] === null ? "–" : each.show(row[each.key])));
    const line = element("tr", { tabindex: 0 }, cells);
    line.addEventListener("click", () => choose(row, line));
    line.addEventListener("focus", () => choose(row, line));
    line.addEventListener("keydown", (press) => {
      const next = { ArrowDown: line.nextElementSibling, ArrowUp: line.previousElementSibling }[press.key];
      if (next) press.preventDefault();
      next?.focus();
    });
    return { row, line };
  });
  const body = element("tbody");
  let wanted = () => true;
  const fill = () => body.replaceChildren(...entries.filter(({ row }) => wanted(row)).map(({ line }) => line));

  const collator = new Intl.Collator("en", { numeric: true });
  function sort(column, heading) {
    const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    table.querySelector("[aria-sort]")?.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    entries.sort((one, other) => {
      const [a, b] = [one.row[column.key], other.row[column.key]];
      if (a === null || b === null) return (a === null) - (b === null);
      return sign * (column.numeric ? a - b : collator.compare(a, b));
    });
    fill();
  }
  const headings = columns.map((column) => {
    const heading = element("th", { scope: "col", ...kind(column) }, element("button", { type: "button" }, column.title));
    heading.addEventListener("click", () => sort(column, heading));
    return heading;
  });
  table.append(element("thead", {}, element("tr", {}, headings)), body);
  fill();
  return (test) => {
    wanted = test;
    fill();
    return body.rows.length;
  };
}

const filter = list(document.getElementById("alerts"), content.alerts, [
  text("vessel", "Vessel"),
  text("partner", "Partner"),
  text("vessel_type", "Type"),
  text("kind", "Kind"),
  text("peak", "Peak", minute),
  number("score", "Score"),
  number("rate", "Rate"),
]);
if (content.events.length) {
  list(document.getElementById("events"), content.events, [
    text("name", "Event"),
    text("vessel", "Vessel"),
    text("status", "Status"),
    number("rate", "Rate"),
    number("delay_minutes", "Delay, min"),
    number("own_rank", "Own rank"),
  ]);
}

const search = document.getElementById("search");
function narrow() {
  const words = search.value.trim().toLowerCase();
  const matches = (row) => [row.vessel, row.partner, row.vessel_type, row.kind].some((each) => each?.toLowerCase().includes(words));
  const [shown, all] = [filter(matches), content.alerts.length];
  document.getElementById("count").textContent = all ? `${shown === all ? "" : `${shown} of `}${all}` : "none at this rate";
}
search.addEventListener("input", narrow);
narrow();
document.querySelector("tbody tr")?.click();
