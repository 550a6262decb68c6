// The timelines of noise, slope and rejected lines. A `view` is what sensor.js has chosen to show.

const TARGETS = {
  warm: { name: "Warm target", colour: colour("warm"), shape: "circle" },
  cold: { name: "Space view", colour: colour("cold"), shape: "square" },
};
// The colours of noise are named beside their lines, so that nobody has to tell them apart by eye.
const NOISE_COLOURS = {
  violet: "#8e6bd0",
  blue: colour("sky"),
  white: colour("soft"),
  pink: colour("purple"),
  red: "#d1495b",
};
const CAUSES = {
  switched_off: ["Switched off", colour("line")],
  missing: ["Missing", colour("sky")],
  flagged: ["Flagged", colour("orange")],
  outlier: ["Outlier", colour("purple")],
  no_gain: ["No gain", colour("ink")],
  moon: ["Moon", colour("green")],
};
const NO_COUNTS = "This product holds no counts, which this plot needs.";

const stepOf = ({ daily }) => (daily ? DAY : ORBIT);
const periodText = (timeline, start) => (timeline.daily ? dayText(start) : `Orbit from ${timeText(start)}`);
const shifted = (values, others, factor) => values.map((value, i) => value + factor * others[i]);

function whyEmpty({ channel }, otherwise) {
  if (channel.state === "dead") return `Channel ${channel.name} is dead: it has no gain, and so no figures.`;
  return channel.state === "off" ? `Channel ${channel.name} was switched off or unreadable.` : otherwise;
}

/** What all timelines share. A point stands in the middle of its orbit or day. */
function alongTime({ shared, middles }) {
  const { time, lines } = shared;
  return {
    x: middles,
    joined: (i, j) => j === i + 1 && time[j] - time[i] <= DATA.timeline.join,
    heading: (i) => `${periodText(DATA.timeline, time[i])} · ${counted(lines[i], "line")}`,
  };
}

function trendText({ channel }, quantity, target, words) {
  const row = DATA.trends.find(
    (each) => each.channel === channel.name && each.quantity === quantity && each.target === target,
  );
  if (!known(row?.trend)) return "";
  const unit = row.units && ` ${row.units}`;
  const cycle = row.annual_amplitude
    ? `, with an annual cycle of ± ${figure(row.annual_amplitude, 2)}${unit}`
    : "";
  const change = plusMinus(row.trend, row.trend_uncertainty) + unit;
  return `Apart from steps, ${words} changes by ${change} a year${cycle}.`;
}

function noisePlot(view) {
  const { channel, arrays } = view, unit = channel.thermal ? "K" : "counts";
  const series = channel.targets.toReversed().flatMap((target) => {
    const [y, low, high, lowest, highest, std] = [
      "noise", "low", "high", "lowest", "highest", "std",
    ].map((name) => arrays[`${target}.${name}`]);
    const detail = (i) => [
      known(low[i]) && `95 %: ${figure(low[i])} to ${figure(high[i])} ${unit}`,
      lowest && `orbits: ${figure(lowest[i])} to ${figure(highest[i])} ${unit}`,
    ].filter(Boolean).join("; ");
    const allan = {
      ...alongTime(view),
      ...TARGETS[target],
      y,
      low,
      high,
      lowest,
      highest,
      detail,
      text: (i) => `${figure(y[i])} ${unit}`,
    };
    const standard = {
      ...alongTime(view),
      name: `${allan.name}, standard deviation`,
      colour: colour(target === "warm" ? "orange" : "green"),
      shape: "diamond",
      dash: "4 3",
      y: std,
      text: (i) => `${figure(std[i])} ${unit}`,
    };
    return byId("std")?.checked ? [standard, allan] : [allan];
  });
  const [least, most] = extent(series.map((each) => each.y));
  const nearby = channel.limit && channel.limit < 2 * most && channel.limit > least / 50;
  const [quantity, words] = channel.thermal ? ["nedt", "the warm target's NEDT"] : ["noise", "the noise"];
  return {
    series,
    note: DATA.timeline.daily ? "A point a day; pale strokes reach its lowest and highest orbit." : "",
    y: {
      label: channel.thermal ? "NEDT (K)" : "Allan deviation (counts)",
      include: nearby ? [channel.limit] : [],
      logIfWide: true,
      floor: 0,
    },
    rules: channel.limit
      ? [{ y: channel.limit, label: `Limit ${channel.limit} K`, colour: colour("ink") }]
      : [],
    quantities: ["nedt", "noise"],
    finding: trendText(view, quantity, channel.targets[0], words),
    empty: whyEmpty(view, "There are too few usable lines for a noise figure."),
  };
}

function slopePlot(view) {
  const series = view.channel.targets.toReversed().map((target) => {
    const y = view.arrays[`${target}.slope`], sigma = view.arrays[`${target}.slope_uncertainty`];
    return {
      ...alongTime(view),
      ...TARGETS[target],
      y,
      low: shifted(y, sigma, -2),
      high: shifted(y, sigma, 2),
      text: (i) => `${signed(y[i], 2)} ± ${fixed(sigma[i], 2)} (1σ)`,
      detail: (i) => colourText(y[i]),
    };
  });
  return {
    series,
    y: { label: "Spectral slope", include: [-2, 2] },
    rules: DATA.colours.map(
      ({ name, slope }) => ({ y: slope, label: name, colour: NOISE_COLOURS[name], edge: true }),
    ),
    quantities: ["slope"],
    empty: DATA.hasCounts ? whyEmpty(view, "There are too few usable lines for a slope.") : NO_COUNTS,
  };
}

function colourText(slope) {
  const { name, slope: own } = DATA.colours.reduce(
    (a, b) => (Math.abs(a.slope - slope) <= Math.abs(b.slope - slope) ? a : b),
  );
  return `${Math.abs(own - slope) > 0.5 ? "steeper than" : "nearest to"} ${name}`;
}

function rejectedPlot(view) {
  const target = chosenTarget(view, "rejected-target"), { lines } = view.shared;
  const allLines = lines.reduce((sum, count) => sum + count, 0);
  let base = new Float64Array(lines.length), overall = 0;
  const series = DATA.causes.flatMap((cause) => {
    const share = view.arrays[`${target}.${cause}`], [name, paint] = CAUSES[cause];
    if (!share.some((value) => value > 0)) return [];
    const below = base;
    base = below.map((value, i) => value + 100 * (share[i] || 0));
    overall += share.reduce((sum, value, i) => sum + (value || 0) * lines[i], 0) / allLines;
    const text = (i) => share[i] > 0 && percent(share[i]);
    return [
      {
        ...alongTime(view),
        joined: null,
        name,
        colour: paint,
        base: below,
        y: base,
        width: stepOf(DATA.timeline),
        text,
      }
    ];
  });
  return {
    series,
    y: { label: "Share of lines (%)", include: [0, 0.1], floor: 0 },
    quantities: [],
    finding: `In all, ${percent(overall)} of ${counted(allLines, "line")} were left out.`,
    empty: `None of the ${counted(allLines, "line")} was rejected.`,
  };
}

/** A visible channel has only the space view to choose. */
function chosenTarget({ channel }, id) {
  byId(id).parentElement.hidden = channel.targets.length === 1;
  return channel.targets.length === 1 ? channel.targets[0] : byId(id).value;
}
