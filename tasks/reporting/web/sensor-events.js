// Events: their marks on the timelines, and their list.

const KINDS = { step: "Step", burst: "Episode", gap: "Gap", death: "Dead", limit: "Over limit" };

/** Those that concern a channel. All but the gaps are numbered. */
function eventsOf(channel) {
  let number = 0;
  return DATA.events
    .filter((event) => event.channel === channel.name || !event.channel)
    .map((event) => ({ event, number: event.kind === "gap" ? null : ++number }));
}

/** Gaps and deaths are marked on every timeline, and other events on that of their quantity. */
function eventSpans({ channel, domain }, quantities) {
  return eventsOf(channel)
    .filter(({ event }) => ["gap", "death"].includes(event.kind) || quantities.includes(event.quantity))
    .map(({ event, number }) => ({
      number,
      kind: ["gap", "death"].includes(event.kind) ? "gap" : "event",
      from: event.time,
      to: event.end ?? (event.kind === "step" ? event.time : domain[1]),
      label: event.kind === "gap" &&
        !event.channel && `No data for ${counted(Math.round(event.size), "day")}`,
      text: `${dayText(event.time)}: ${event.description}`,
    }));
}

/** Gaps that outlast all the data together are drawn short, or the data would be slivers at their ends. */
function foldsOf([start, end]) {
  const gaps = DATA.events.filter((event) => event.kind === "gap" && !event.channel);
  const covered = gaps.reduce((rest, gap) => rest - (gap.end - gap.time), end - start);
  const long = gaps.filter((gap) => gap.end - gap.time > 2 * covered);
  return long.length > 4
    ? []
    : long.map((gap) => ({ from: gap.time, to: gap.end, length: covered / (3 * long.length) }));
}

function listEvents({ channel }, goTo) {
  const own = new Map(eventsOf(channel).map(({ event, number }) => [event, number]));
  const events = byId("all-events").checked ? DATA.events : [...own.keys()];
  const rows = events.toReversed().map((event) => [
    own.get(event) && html("span", { class: "number" }, own.get(event)),
    html("button", { click: () => goTo(event) }, dayText(event.time)),
    event.channel || "all",
    [html("b", {}, KINDS[event.kind]), " ", event.description],
  ]);
  const none = DATA.events.length
    ? `Channel ${channel.name} has no events; other channels have ${DATA.events.length}.`
    : "No events were found.";
  byId("events").replaceChildren(
    rows.length ? table(["", "Date", "Ch", "What happened"], rows) : html("p", { class: "guide" }, none),
  );
}
