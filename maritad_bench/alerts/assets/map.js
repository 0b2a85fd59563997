// A Mercator map that pans and zooms, by pointer, wheel, pinch and keys. It is drawn anew in
// pixels at each move, so marks and words keep their size.

const MOST_PIXELS_PER_DEGREE = 400_000;
const northing = (lat) => Math.asinh(Math.tan(clamped(lat, -85, 85) * RADIANS)) / RADIANS;

const coast = content.coast.map((ring) => {
  const [lon, lat] = ring.map(summed);
  const [xs, ys] = [lon.map((each) => each / 1e4), lat.map((each) => northing(each / 1e4))];
  const ends = (values) => [Math.min, Math.max].map((pick) => values.reduce((one, other) => pick(one, other)));
  return { xs, ys, box: [...ends(xs), ...ends(ys)] };
});

// A corner is left out if it is within a pixel of the last, or beyond the same edge of the map as
// both of its neighbours. Neither changes what is seen, and the path stays short.
function coastPath({ x, y, scale, width, height }) {
  const [halfX, halfY] = [width, height].map((side) => (side / 2 + 4) / scale);
  const parts = [];
  for (const centre of [x - 360, x, x + 360]) {
    const [left, right, bottom, top] = [centre - halfX, centre + halfX, y - halfY, y + halfY];
    for (const { xs, ys, box: [west, east, south, north] } of coast) {
      if (east < left || west > right || north < bottom || south > top) continue;
      if ((east - west + north - south) * scale < 3) continue;
      const beyond = (at) => (xs[at] < left) | ((xs[at] > right) << 1) | ((ys[at] < bottom) << 2) | ((ys[at] > top) << 3);
      let last = -1;
      for (let at = 0; at < xs.length; at++) {
        if (last >= 0 && at + 1 < xs.length && beyond(last) & beyond(at) & beyond(at + 1)) continue;
        if (last >= 0 && (Math.abs(xs[at] - xs[last]) + Math.abs(ys[at] - ys[last])) * scale < 1.5) continue;
        const [across, down] = [width / 2 + (xs[at] - centre) * scale, height / 2 - (ys[at] - y) * scale];
        parts.push(`${last < 0 ? "M" : "L"}${Math.round(across * 10) / 10},${Math.round(down * 10) / 10}`);
        last = at;
      }
      parts.push("Z");
    }
  }
  return parts.join("");
}

// The view that holds these places. It leaves out the widest stretch of longitude that has none.
function fitted(places, { width, height }, leastNm) {
  if (!places.length) return { x: 0, y: 0, scale: 0 };
  const [xs, ys] = [({ lon }) => wrapped(lon), ({ lat }) => northing(lat)].map((of) => places.map(of).sort((a, b) => a - b));
  const gaps = xs.map((west, at) => ({ west, size: west - (at ? xs[at - 1] : xs.at(-1) - 360) }));
  const { west, size } = least(gaps, (gap) => -gap.size);
  const [wide, tall, smallest] = [360 - size, ys.at(-1) - ys[0], leastNm / 60 / Math.cos(places[0].lat * RADIANS)];
  const scale = 0.8 * Math.min(width / Math.max(wide, smallest), height / Math.max(tall, smallest));
  return { x: west + wide / 2, y: (ys[0] + ys.at(-1)) / 2, scale };
}

function ruler({ y, scale, height }) {
  const pixelsPerNm = (scale * Math.cosh(y * RADIANS)) / 60;
  const power = 10 ** Math.floor(Math.log10(110 / pixelsPerNm));
  const nm = [5, 2, 1].map((each) => each * power).find((each) => each * pixelsPerNm <= 110);
  return [
    svg("path", { class: "ruler", d: `M12,${height - 18}v6h${nm * pixelsPerNm}v-6` }),
    svg("text", { class: "scale", x: 16, y: height - 18 }, `${figure(nm)} NM`),
  ];
}

// `marks(pixel, view)` gives what to draw on the coast. `places()` gives what the first view holds.
function seaMap({ label, places, leastNm, marks }) {
  const view = { x: 0, y: 0, scale: 1, width: 0, height: 0 };
  const [land, region, marked] = [svg("path", { class: "land" }), svg("path", { class: "region" }), svg("g")];
  const about = `${label}. The arrow keys pan, and plus and minus zoom.`;
  const sheet = svg("svg", { tabindex: 0, role: "application", "aria-label": about }, land, region, marked);
  let [moved, waiting] = [false, false];

  const pixel = ({ lon, lat }) => [
    view.width / 2 + wrapped(lon - view.x) * view.scale,
    view.height / 2 - (northing(lat) - view.y) * view.scale,
  ];
  function outline(ring) {
    const [start] = pixel({ lon: ring[0][0], lat: 0 });
    return `M${ring.map(([lon, lat]) => [start + (lon - ring[0][0]) * view.scale, pixel({ lon, lat })[1]]).join("L")}Z`;
  }
  const mark = () => view.width && marked.replaceChildren(svg("g", {}, marks(pixel, view), ruler(view)));
  function draw() {
    waiting = false;
    land.setAttribute("d", coastPath(view));
    region.setAttribute("d", content.region.map(outline).join(""));
    mark();
  }
  const allowed = (scale) => clamped(scale, view.width / 360, MOST_PIXELS_PER_DEGREE);
  function show({ x, y, scale }) {
    Object.assign(view, { x: wrapped(x), y: clamped(y, -170, 170), scale: allowed(scale) });
    if (!waiting) requestAnimationFrame(draw);
    waiting = true;
  }
  function fit(held = null, nm = leastNm) {
    moved = held !== null;
    if (view.width) show(fitted(held ?? places(), view, nm));
  }
  // Drag by so many pixels, and zoom about a point that is given from the map's centre.
  function move([right, down], factor = 1, [across, below] = [0, 0]) {
    const scale = allowed(view.scale * factor);
    moved = true;
    show({
      x: view.x + (across - right) / view.scale - across / scale,
      y: view.y - (below - down) / view.scale + below / scale,
      scale,
    });
  }
  function fromCentre({ clientX, clientY }) {
    const { left, top } = sheet.getBoundingClientRect();
    return [clientX - left - view.width / 2, clientY - top - view.height / 2];
  }

  const fingers = new Map();
  function grip() {
    const [one, other = one] = fingers.values();
    return { middle: [(one[0] + other[0]) / 2, (one[1] + other[1]) / 2], apart: Math.hypot(one[0] - other[0], one[1] - other[1]) };
  }
  sheet.addEventListener("pointerdown", (press) => press.button || fingers.set(press.pointerId, fromCentre(press)));
  sheet.addEventListener("pointermove", (drag) => {
    const [from, to] = [fingers.get(drag.pointerId), fromCentre(drag)];
    // A press that hardly moves is a click on a mark, which a captured pointer would not reach.
    if (!from || (!sheet.hasPointerCapture(drag.pointerId) && Math.hypot(to[0] - from[0], to[1] - from[1]) < 5)) return;
    sheet.setPointerCapture(drag.pointerId);
    const before = grip();
    fingers.set(drag.pointerId, to);
    const { middle, apart } = grip();
    move([middle[0] - before.middle[0], middle[1] - before.middle[1]], before.apart ? apart / before.apart : 1, middle);
  });
  for (const end of ["pointerup", "pointercancel", "pointerleave"]) {
    sheet.addEventListener(end, (lift) => fingers.delete(lift.pointerId));
  }
  sheet.addEventListener("dblclick", (click) => move([0, 0], 2, fromCentre(click)));
  sheet.addEventListener("wheel", (turn) => {
    turn.preventDefault();
    move([0, 0], 2 ** clamped(-turn.deltaY / (turn.deltaMode ? 6 : 200), -1, 1), fromCentre(turn));
  }, { passive: false });
  sheet.addEventListener("keydown", (press) => {
    const pan = { ArrowLeft: [80, 0], ArrowRight: [-80, 0], ArrowUp: [0, 80], ArrowDown: [0, -80] }[press.key];
    const zoom = { "+": 2, "=": 2, "-": 0.5 }[press.key];
    if (!(pan || zoom) || press.ctrlKey || press.metaKey || press.altKey) return;
    press.preventDefault();
    move(pan ?? [0, 0], zoom);
  });

  function button(sign, title, act) {
    const made = html("button", { type: "button", title, "aria-label": title }, sign);
    made.addEventListener("click", () => act());
    return made;
  }
  const buttons = [
    button("+", "Zoom in", () => move([0, 0], 2)),
    button("−", "Zoom out", () => move([0, 0], 0.5)),
    button("⌂", "Back to the first view", fit),
  ];
  const credit = coast.length > 0 && html("small", {}, "Coast © OpenStreetMap contributors, ODbL");
  const element = html("div", { class: "map" }, sheet, html("div", { class: "buttons" }, buttons), credit);
  new ResizeObserver(([{ contentRect: { width, height } }]) => {
    if (!width) return;
    Object.assign(view, { width, height });
    if (moved) show(view);
    else fit();
    draw();
  }).observe(element);
  return { element, fit, mark };
}
