// The fused gain, its sources and their residuals.

const sourceName = ({ name }) => (name === DATA.gain.onboard ? "On-board calibration" : name);
const sourceStyle = ({ number }) => (number ? styleOf(number) : { colour: colour("sky") });
const gainText = (gain) => `${figure(gain, 5)} counts/K`;

function alongGain({ shared }) {
  const time = shared["gain.time"];
  return {
    x: time.map((start) => start + stepOf(DATA.gain) / 2),
    heading: (i) => (DATA.gain.daily ? dayText(time[i]) : timeText(time[i])),
  };
}

/** The points of every source: its "gain", or its "residual" in per cent. */
function sourceSeries(view, quantity) {
  const { arrays, channel } = view, factor = quantity === "gain" ? 1 : 100;
  const scaled = (name) => arrays[name]?.map((value) => factor * value);
  const words = quantity === "gain" ? gainText : (value) => `${signed(value, decimalsFor(value, 2))} %`;
  const points = (source, time, y, more) => ({
    ...sourceStyle(source),
    name: sourceName(source),
    x: time?.map((each) => each + ORBIT / 2),
    y,
    heading: (i) => timeText(time[i]),
    text: (i) => words(y[i]),
    ...more,
  });
  const crosses = (source, time, y) =>
    points(source, time, y, { name: `${sourceName(source)}, rejected`, shape: "cross", stray: true });
  return (channel.calibration?.sources ?? []).flatMap((source) => {
    if (source.name === DATA.gain.onboard) {
      const [y, lowest, highest] = ["", ".lowest", ".highest"].map(
        (end) => scaled(`onboard.${quantity}${end}`),
      );
      const detail = lowest && ((i) => `orbits: ${words(lowest[i])} to ${words(highest[i])}`);
      return [
        points(source, null, y, { ...alongGain(view), lowest, highest, detail, faint: true }),
        crosses(source, arrays["rejected.time"], scaled(`rejected.${quantity}`)),
      ];
    }
    const own = (name) => arrays[`source${source.number}.${name}`];
    const y = scaled(`source${source.number}.${quantity}`);
    const those = (rejected) => y.map((value, i) => (own("rejected")[i] === rejected ? value : NaN));
    const sigma = own("uncertainty");
    const detail = quantity === "gain" &&
      ((i) => sigma[i] > 0 && `stated 1σ: ${figure(sigma[i], 2)} counts/K`);
    return [points(source, own("time"), those(0), { detail }), crosses(source, own("time"), those(1))];
  });
}

/** Outside sources may reach beyond the orbits. That widens the gain's plots alone. */
function withObservations({ arrays, channel, domain }) {
  const sources = channel.calibration?.sources ?? [];
  const [first, last] = extent(sources.map(({ number }) => arrays[`source${number}.time`] ?? []));
  const beyond = first < domain[0] || last + ORBIT / 2 > domain[1];
  return { domain: beyond ? padded(extent([domain, [first, last + ORBIT]]), 0.012) : domain };
}

function gainPlot(view) {
  const { channel, arrays, shared } = view;
  if (!channel.thermal) return {
    series: [],
    empty: "A visible channel has no warm target, and so no gain here.",
  };
  const y = arrays.gain, sigma = arrays["gain.uncertainty"], time = shared["gain.time"];
  const fused = {
    ...alongGain(view),
    name: "Fused gain",
    colour: colour("ink"),
    y,
    low: shifted(y, sigma, -2),
    high: shifted(y, sigma, 2),
    joined: (i, j) => time[j] - time[i] <= DATA.gain.join,
    text: (i) => gainText(y[i]),
    detail: (i) => `1σ: ${percent(sigma[i] / Math.abs(y[i]))}`,
  };
  const sources = sourceSeries(view, "gain");
  const scale = channel.calibration.checked
    ? "The absolute scale is checked against other sources."
    : "The absolute scale is unchecked: the band leaves out the errors of scale of the only source.";
  return {
    // A few points lie over the line. Thousands would hide it.
    series: y.length > 200 ? [...sources, fused] : [fused, ...sources],
    y: { label: `Gain (counts/K${DATA.isImager ? " at 300 K" : ""})` },
    x: withObservations(view),
    quantities: ["gain"],
    finding: `${trendText(view, "gain", "", "the gain")} ${scale}`,
    empty: whyEmpty(view, "No orbit gave a gain."),
  };
}

function residualPlot(view) {
  const sources = view.channel.calibration?.sources ?? [];
  const inPercent = (value, sigma) => (value ? `${plusMinus(100 * value, 100 * sigma)} %` : "–");
  byId("sources").replaceChildren(table(
    ["Source", "Observations", "Rejected", "Scatter", "Latest bias", "Drift a year", "Fits its model"],
    sources.map((source) => [
      [key(sourceStyle(source)), sourceName(source)],
      source.observations.toLocaleString("en"),
      source.rejected.toLocaleString("en"),
      source.noise ? percent(source.noise) : "–",
      inPercent(source.bias, source.bias_uncertainty),
      inPercent(source.drift, source.drift_uncertainty),
      source.consistent ? "yes" : html("span", { class: "badge over" }, "no"),
    ]),
  ));
  return {
    series: sourceSeries(view, "residual"),
    y: { label: "Residual (%)", include: [-0.01, 0.01] },
    rules: [{ y: 0, colour: colour("soft") }],
    x: withObservations(view),
    quantities: ["gain_scatter"],
    empty: "",
  };
}
