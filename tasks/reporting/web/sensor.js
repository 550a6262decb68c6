// The page of a sensor: what is chosen, and what each choice redraws.

const shared = await unpack(DATA.arrays);
const view = {
  shared,
  middles: shared.time.map((start) => start + stepOf(DATA.timeline) / 2),
  month: shared.month.length - 1,
  zoom: null,
};
const span = [shared.time[0], shared.time.at(-1) + stepOf(DATA.timeline)];
const folds = foldsOf(span);
view.domain = folds.length ? span : padded(span, 0.012);

const together = { onZoom: zoomTo, onPick: pickMonthAt };
const timelines = [
  [new Chart("noise", together), noisePlot],
  [new Chart("slope", together), slopePlot],
  [new Chart("gain", together), gainPlot],
  [new Chart("residuals", together), residualPlot],
  [new Chart("rejected", together), rejectedPlot],
];
const monthPlots = [
  [new Chart("b1"), b1Plot],
  [new Chart("orbit"), orbitPlot],
  [new Chart("dependence"), dependencePlot],
  [new Matrix("correlation"), correlationPlot],
];

function drawTimelines() {
  const axis = { time: true, domain: view.domain, folds, text: (_, { series, row }) => series.heading(row) };
  for (const [chart, plot] of timelines) {
    const spec = plot(view), x = { ...axis, ...spec.x };
    chart.show(
      { ...spec, x, simulated: DATA.simulated, spans: eventSpans(view, spec.quantities ?? []) }, view.zoom,
    );
  }
}

function drawMonth() {
  byId("month").value = view.month;
  byId("to-month").textContent = `${monthText(shared.month[view.month])} ↓`;
  byId("earlier").disabled = view.month === 0;
  byId("later").disabled = view.month === shared.month.length - 1;
  byId("month-lines").textContent = `Pooled from ${counted(shared["month.lines"][view.month], "scan line")}`;
  for (const [chart, plot] of monthPlots) chart.show({ ...plot(view), simulated: DATA.simulated });
}

function zoomTo(domain) {
  view.zoom = domain;
  for (const [chart] of timelines) chart.zoomTo(domain);
}

function pickMonth(month) {
  view.month = month;
  drawMonth();
}

function pickMonthAt(time) {
  const distance = (start) => Math.abs(start + YEAR / 24 - time);
  pickMonth(
    shared.month.reduce((best, start, i) => (distance(start) < distance(shared.month[best]) ? i : best), 0),
  );
}

async function goTo(event) {
  if (event.channel) {
    history.replaceState(null, "", `#channel=${encodeURIComponent(event.channel)}`);
    await showChannel();
  }
  const end = event.end ?? event.time, margin = Math.max(end - event.time, (span[1] - span[0]) / 25);
  zoomTo([Math.max(event.time - margin, view.domain[0]), Math.min(end + margin, view.domain[1])]);
  pickMonthAt(event.time);
  byId(
    { slope: "slope", gain: "gain", gain_scatter: "residuals" }[event.quantity] ?? "noise",
  ).scrollIntoView();
}

/** The address names the channel, so that a link or a reload finds it again. */
function addressedChannel() {
  const named = (name) => DATA.channels.find((channel) => channel.name === name);
  return named(new URLSearchParams(location.hash.slice(1)).get("channel")) ?? named(DATA.firstChannel);
}

async function showChannel() {
  const channel = addressedChannel(), arrays = await unpack(channel.arrays);
  if (channel !== addressedChannel()) return;
  Object.assign(view, { channel, arrays });
  byId("channel").value = channel.name;
  for (const tile of document.querySelectorAll(".tile")) {
    tile.ariaCurrent = tile.dataset.channel === channel.name ? "true" : null;
  }
  drawTimelines();
  drawMonth();
  listEvents(view, goTo);
  document.body.dataset.shown = channel.name;
}

byId("month").append(
  ...Array.from(shared.month, (start, i) => html("option", { value: i }, monthText(start))),
);
byId("driver").value = DATA.isImager ? "orbit" : "temperature";
const ranges = [["Year", YEAR], ["Month", YEAR / 12], ["Week", 7 * DAY]]
  .filter(
    ([, length]) => !folds.length && 1.5 * length < span[1] - span[0] && length > 3 * DATA.timeline.join,
  )
  .map(
    ([name, length]) =>
      html(
        "button",
        { title: `The last ${name.toLowerCase()}`, click: () => zoomTo([span[1] - length, span[1]]) },
        name,
      ),
  );
if (ranges.length) byId("ranges").append(html("button", { click: () => zoomTo(null) }, "All"), ...ranges);

await showChannel();

const onChange = (id, act) => byId(id)?.addEventListener("change", act);
onChange("channel", (event) => (location.hash = `channel=${encodeURIComponent(event.target.value)}`));
onChange("month", (event) => pickMonth(Number(event.target.value)));
onChange("all-events", () => listEvents(view, goTo));
for (const id of ["std", "rejected-target"]) onChange(id, drawTimelines);
for (const id of ["driver", "correlation-target"]) onChange(id, drawMonth);
byId("earlier").addEventListener("click", () => pickMonth(view.month - 1));
byId("later").addEventListener("click", () => pickMonth(view.month + 1));
byId("to-month").addEventListener("click", () => byId("closely").scrollIntoView());
addEventListener("hashchange", showChannel);
