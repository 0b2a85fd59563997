// Each change goes into the address, and the page is drawn again from the address.

function draw() {
  const choices = readChoices();
  const ranking = rankingOf(choices);
  const focused = document.activeElement.id;

  drawControls(choices);
  byId("summary").textContent = summaryOf(choices, ranking);
  const coded = typesOf(choices).filter(({ heading, title }) => heading !== title);
  byId("types").textContent = coded.map(({ heading }) => `${heading}.`).join(" ");
  for (const part of [byId("ranking"), byId("plots")]) {
    part.hidden = !ranking.rows.length;
    part.classList.toggle("one-type", choices.type !== "all");
  }
  drawTable(choices, ranking);
  drawPlots(choices, ranking);
  offerDownload(choices, ranking);

  // The table is new, and a keyboard user must not lose their place in it.
  if (focused) byId(focused)?.focus({ preventScroll: true });
}

function drawControls(choices) {
  for (const [name, options] of Object.entries(optionsOf(suites[choices.suite]))) {
    const filter = byId(`filter-${name}`);
    if (filter.dataset.filledFor !== choices.suite) {
      filter.replaceChildren(...options.map(([value, label]) => html("option", { value }, label)));
      filter.dataset.filledFor = choices.suite;
    }
    filter.value = choices[name];
    filter.parentElement.hidden = options.length < 2;
  }
  if (byId("search").value !== choices.search) byId("search").value = choices.search;
  byId("link").href = addressOf(choices);
  for (const tab of document.querySelectorAll("#suites button")) {
    tab.setAttribute("aria-pressed", tab.value === choices.suite);
  }
  for (const part of document.querySelectorAll("[data-suite]")) part.hidden = part.dataset.suite !== choices.suite;
  for (const item of document.querySelectorAll(".unranked li")) item.hidden = !matches(choices.search, item.textContent);
}

function summaryOf(choices, { rows, ranked }) {
  if (!ranked.length) return "No entry is ranked under these filters.";
  if (!rows.length) return "No ranked entry matches the search.";
  const suite = suites[choices.suite];
  const count = `${rows.length < ranked.length ? `${rows.length} of ` : ""}${ranked.length}`;
  const order = choices.type === "all" ? "skill" : suite.metrics[choices.metric];
  const filtered = ["type", "length", "ratio", "metric"].some((name) => choices[name] !== DEFAULTS[name]);
  return [
    `${count} ${ranked.length === 1 ? "entry" : "entries"} on ${suite.release}${suite.scorer ? ` (${suite.scorer} scorer)` : ""}, by ${order}.`,
    `${suite.metrics[choices.metric]} is in percent, and ≈ is a tie with the rank above.`,
    filtered ? "Ranks are for these filters only." : "",
  ].join(" ");
}

function change(changes) {
  history.replaceState(null, "", addressOf({ ...readChoices(), ...changes }));
  draw();
}

byId("suites")?.addEventListener("click", ({ target }) => {
  const { search, track } = readChoices();
  if (target.matches("button")) change({ ...DEFAULTS, search, track, suite: target.value });
});
byId("search").addEventListener("input", ({ target }) => change({ search: target.value }));
byId("unfold").addEventListener("click", ({ target }) => {
  target.setAttribute("aria-expanded", byId("filters").classList.toggle("unfolded"));
});
byId("filters").addEventListener("change", ({ target }) => {
  change({ [target.name]: target.value, ...(target.name === "track" && { plot: null }) });
});
byId("ranking").addEventListener("click", ({ target }) => {
  const { sort, order } = target.dataset;
  if (sort) change({ sort, order });
});
byId("ranking").addEventListener("change", ({ target }) => {
  const others = rankingOf(readChoices()).chosen.filter((name) => name !== target.value);
  change({ plot: target.checked ? [...others, target.value] : others });
});
// The docs are built beside the board only where it is deployed. A clone has their sources.
if (location.protocol === "file:") {
  for (const link of document.querySelectorAll("[data-in-clone]")) link.setAttribute("href", link.dataset.inClone);
}
addEventListener("hashchange", draw);
draw();
