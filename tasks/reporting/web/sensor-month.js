// The plots of one month: B1, the noise around the orbit, its dependence on radiance, and the correlations.

/** The month's row of a flattened array that has one for each month. */
function monthRow({ month, shared }, values) {
  const length = values.length / shared.month.length;
  return values.subarray(month * length, (month + 1) * length);
}

const monthly = (view, target, name) => monthRow(view, view.arrays[`${target}.month.${name}`]);
const always = () => true;
const neighbours = (i, j) => j === i + 1;

function emptyMonth(view) {
  if (!DATA.hasCounts) return NO_COUNTS;
  const never = !view.arrays[`${view.channel.targets[0]}.noise`].some(known);
  const month = monthText(view.shared.month[view.month]);
  const words = `Channel ${view.channel.name} has too few usable lines in ${month}.`;
  return never ? whyEmpty(view, words) : words;
}

function b1Plot(view) {
  const samples = DATA.colours[0].b1.map((_, i) => i + 2), [main] = view.channel.targets;
  const curve = (y, more) => ({ x: samples, y, joined: always, text: (i) => figure(y[i]), ...more });
  const references = DATA.colours.map(({ name, b1 }) =>
    curve(b1, { name, label: name, colour: NOISE_COLOURS[name], dash: "5 4", faint: true, text: null }));
  const measured = view.channel.targets.toReversed().map(
    (target) => curve(monthly(view, target, "b1"), TARGETS[target]),
  );
  const regimes = ["quiet", "noisy"].map((regime, number) => {
    const [share, level] = ["regime_share", "regime_adev"].map((name) => monthly(view, main, name)[number]);
    const y = monthly(view, main, "regime_b1").subarray(
      number * samples.length, (number + 1) * samples.length,
    );
    const detail = () => `${percent(share)} of the lines, at ${figure(level)} counts`;
    return curve(y, {
      name: `${TARGETS[main].name}, ${regime} lines`,
      ...styleOf(2 + number),
      dash: "2 3",
      detail,
    });
  });
  return {
    series: [...references, ...regimes, ...measured],
    x: {
      domain: [1.8, 10.1],
      label: "M (samples)",
      ticks: samples.map((m) => [m, String(m)]),
      text: (m) => `B1(${m})`,
    },
    y: { label: "B1", log: true, include: [0.68, 1.9] },
    finding: spectrumText(view, main),
    empty: emptyMonth(view),
  };
}

function spectrumText(view, target) {
  const names = ["slope", "slope_uncertainty", "verdict", "white_share", "mixture_slope"];
  const [slope, sigma, verdict, white, rest] = names.map((name) => monthly(view, target, name)[0]);
  if (!known(slope)) return "";
  const model = {
    power_law: "One power law fits.",
    mixture: `A mixture fits: ${percent(white)} white, the rest of slope ${signed(rest, 1)}.`,
    no_fit: "Neither a power law nor a mixture with white fits.",
  }[DATA.verdicts[verdict]];
  return `${TARGETS[target].name}: slope ${plusMinus(slope, sigma)}, ${colourText(slope)}. ${model ?? ""}`;
}

function orbitPlot(view) {
  const { sectors, orbitMinutes } = DATA.months, lone = view.shared["month.lone_orbit"][view.month];
  const whole = known(lone) ? orbitMinutes : 360, width = whole / sectors;
  const x = Array.from({ length: sectors }, (_, i) => (i + 0.5) * width);
  const series = view.channel.targets.toReversed().map((target) => {
    const y = monthRow(view, view.arrays[`${target}.sector.noise`]);
    return { ...TARGETS[target], x, y, joined: neighbours, text: (i) => `${figure(y[i])} counts` };
  });
  const daylight = monthRow(view, view.shared["sector.daylight"]);
  const places = ["Equator ↑", "North", "Equator ↓", "South", "Equator ↑"].map((name, i) => [90 * i, name]);
  const [least, most] = extent(series.map((each) => each.y));
  return {
    series,
    x: known(lone)
      ? {
        domain: [0, whole],
        label: `Minutes from ${timeText(lone)}`,
        text: (minute) => timeText(lone + minute * MINUTE),
      }
      : {
        domain: [0, whole],
        label: "Place in the orbit",
        ticks: places,
        text: (angle) => `${fixed(angle, 0)}° past the northbound equator`,
      },
    y: { label: "Allan deviation (counts)", include: [0.95 * least, 1.05 * most], logIfWide: true, floor: 0 },
    spans: x
      .map((_, i) => ({ kind: "night", from: i * width, to: (i + 1) * width, opacity: 1 - daylight[i] }))
      .filter((span) => span.opacity > 0),
    finding: known(lone) ? "This month has no track of positions, so this is its fullest orbit alone." : "",
    empty: emptyMonth(view),
  };
}

const RADIANCE = "mW m⁻² sr⁻¹ cm";

function dependencePlot(view) {
  const { arrays, channel, shared } = view, driver = byId("driver").value, inOrbit = driver === "orbit";
  const [words, unit] = driver === "temperature" ? ["Instrument temperature", "K"] : ["Radiance", RADIANCE];
  const x = inOrbit ? monthRow(view, arrays["sector.radiance"]) : arrays[driver];
  const [name, noiseUnit] = DATA.hasCounts ? ["corrected", "counts"] : ["noise", "K"];
  const series = channel.targets.toReversed().map((target) => {
    const noise = inOrbit
      ? monthRow(view, arrays[`${target}.sector.corrected`])
      : arrays[`${target}.${name}`];
    const y = noise.map((value, i) => (known(x[i]) ? value : NaN));
    const detail = !inOrbit && ((i) => periodText(DATA.timeline, shared.time[i]));
    return { ...TARGETS[target], x, y, faint: true, detail, text: (i) => `${figure(y[i])} ${noiseUnit}` };
  });
  return {
    series,
    scatter: true,
    x: { label: `${words} (${unit})`, text: (value) => `${figure(value, 5)} ${unit}` },
    y: { label: DATA.hasCounts ? "Allan deviation (counts)" : "NEDT (K)", logIfWide: true, floor: 0 },
    finding: dependenceText(view, driver),
    empty: x.some(known) || ["dead", "off"].includes(channel.state)
      ? emptyMonth(view)
      : `There is no ${words.toLowerCase()} for channel ${channel.name} here.`,
  };
}

function dependenceText(view, driver) {
  const [target] = view.channel.targets, quantity = DATA.hasCounts ? "adev_corrected" : "nedt";
  const ofMonth = (name) => monthly(view, target, name)[0];
  const fit = driver === "orbit"
    ? {
      correlation: ofMonth("radiance_correlation"),
      p_value: ofMonth("radiance_p_value"),
      shot_noise: DATA.shotVerdicts[ofMonth("shot_noise")],
    }
    : DATA.correlations.find(
      (row) =>
        row.channel === view.channel.name &&
          row.target === target && row.driver === driver && row.quantity === quantity,
    );
  if (!known(fit?.correlation) || !known(fit.p_value)) return "There are too few points to test.";
  const shot = {
    found: "This looks like shot noise.",
    not_found: "No shot noise is found.",
    too_steep: "The rise is too steep for shot noise.",
  };
  const how = driver === "orbit" ? "within orbits" : "after taking out the trend in time";
  const found = `r = ${signed(fit.correlation, 2)} ${how} (${chance(fit.p_value)})`;
  return `${TARGETS[target].name}: ${found}. ${shot[fit.shot_noise] ?? ""}`;
}

function correlationPlot(view) {
  const target = chosenTarget(view, "correlation-target"), all = DATA.channels.map((each) => each.name);
  const shown = DATA.channels.filter((each) => each.targets.includes(target)).map((each) => each.name);
  const square = monthRow(view, view.shared[`${target}.correlation`]);
  const values = shown.map((a) => shown.map((b) => square[all.indexOf(a) * all.length + all.indexOf(b)]));
  const own = values[shown.indexOf(view.channel.name)]
    .map((r, i) => ({ r, name: shown[i] }))
    .filter(({ r, name }) => known(r) && name !== view.channel.name)
    .sort((a, b) => Math.abs(b.r) - Math.abs(a.r))[0];
  return {
    names: shown,
    values,
    chosen: view.channel.name,
    finding: own &&
      `Channel ${view.channel.name} correlates most with channel ${own.name}: r = ${signed(own.r, 2)}.`,
    empty: DATA.hasCounts ? "No two channels have enough usable lines in this month." : NO_COUNTS,
  };
}
