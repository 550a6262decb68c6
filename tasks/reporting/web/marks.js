// Drawing a series. It has a `name`, a `colour` and arrays `x` and `y`, and may have:
//   low, high         an interval: a band along a line, or a bar on a lone point
//   lowest, highest   the extremes that each point stands for
//   joined(i, j)      whether a line runs from point i to the next, j; without it there are only points
//   base, width       bars of this width in x, from `base` up to y
//   stray             its points do not widen the plot, and sit on the edge when beyond it
//   shape, dash, faint, label (at the right edge), text(i) and detail(i) for the pointer

const SHAPES = {
  circle: (r) => `m${-r} 0a${r} ${r} 0 1 0 ${2 * r} 0a${r} ${r} 0 1 0 ${-2 * r} 0`,
  square: (r) => `m${-0.9 * r} ${-0.9 * r}h${1.8 * r}v${1.8 * r}h${-1.8 * r}z`,
  diamond: (r) => `m0 ${-1.3 * r}l${1.3 * r} ${1.3 * r}l${-1.3 * r} ${1.3 * r}l${-1.3 * r} ${-1.3 * r}z`,
  triangle: (r) => `m0 ${-1.3 * r}l${1.2 * r} ${2.2 * r}h${-2.4 * r}z`,
  cross: (r) => `m${-r} ${-r}l${2 * r} ${2 * r}m0 ${-2 * r}l${-2 * r} ${2 * r}`,
};
const SERIES_COLOURS = ["blue", "vermilion", "green", "orange", "purple", "sky", "ink"].map(colour);

/** No two of the first 28 have both the same colour and the same shape. */
const styleOf = (number) => ({
  colour: SERIES_COLOURS[number % SERIES_COLOURS.length],
  shape: ["circle", "square", "diamond", "triangle"][number % 4],
});

function markers(series, places, radius, opacity) {
  const shape = SHAPES[series.shape ?? "circle"](radius), open = series.shape === "cross";
  const paint = open ? { stroke: series.colour, fill: "none", "stroke-width": 1.4 } : { fill: series.colour };
  return svg("path", {
    class: "points",
    d: places.map((place) => `M${place}${shape}`).join(""),
    opacity,
    ...paint,
  });
}

function key(series) {
  const line = series.joined && svg("path", {
    d: "M0 6h18",
    stroke: series.colour,
    "stroke-width": 2,
    "stroke-dasharray": series.dash,
  });
  const mark = series.base ? svg("rect", { x: 4, y: 1, width: 10, height: 10, fill: series.colour })
    : (series.shape || !line) && markers(series, ["9 6"], 3.4);
  return svg("svg", { class: "key", "aria-hidden": true }, line, mark);
}

function visiblePoints(series, x) {
  const rows = [];
  for (let i = 0; i < series.x.length; i++) {
    if (known(series.y[i]) && within(series.x[i], x)) rows.push(i);
  }
  return rows;
}

/** The runs of points that a line joins, with the points just outside the plot. */
function runsOf(series, x) {
  const runs = [];
  let last = -1;
  for (let i = 0; i < series.x.length; i++) {
    if (!known(series.y[i])) continue;
    if (last >= 0 && series.joined(last, i)) runs.at(-1).push(i);
    else runs.push([i]);
    last = i;
  }
  const inView = (run) =>
    run.filter((_, k) => series.x[run[k + 1] ?? run[k]] >= x.low && series.x[run[k - 1] ?? run[k]] <= x.high);
  return runs.map(inView).filter((run) => run.length);
}

function drawSeries(series, x, y) {
  const pixel = (value) => Math.min(Math.max(value, -1e5), 1e5).toFixed(1);
  const height = (value) =>
    pixel(y.at(series.stray ? clamped(value, y) : value) || (value > y.low ? 0 : 1e5));
  const place = (i, values = series.y) => `${pixel(x.at(series.x[i]))} ${height(values[i])}`;
  const path = (d, attributes) => d && svg("path", { d, fill: "none", stroke: series.colour, ...attributes });
  const bars = (rows, low, high) =>
    rows.filter((i) => known(low[i] + high[i])).map((i) => `M${place(i, low)}V${height(high[i])}`).join("");
  // One stroke for each column of pixels, or thousands of pale ones would add up to a dark one.
  const columns = (rows, low, high) => {
    const ends = new Map();
    for (const i of rows.filter((i) => known(low[i] + high[i]))) {
      const column = Math.floor(x.at(series.x[i])), [least, most] = ends.get(column) ?? [low[i], high[i]];
      ends.set(column, [Math.min(least, low[i]), Math.max(most, high[i])]);
    }
    return [...ends].map(
      ([column, [least, most]]) => `M${column + 0.5} ${height(least)}V${height(most)}`,
    ).join("");
  };
  const rows = visiblePoints(series, x), room = (x.at(x.high) - x.at(x.low)) / Math.max(rows.length, 1);
  const group = (...parts) => svg("g", { class: "series", "data-name": series.name }, parts);

  if (series.base) {
    const wide = rows.length ? x.at(series.x[rows[0]] + series.width) - x.at(series.x[rows[0]]) : 0;
    const stacked = rows.filter((i) => series.y[i] > series.base[i]);
    return group(
      path(bars(stacked, series.base, series.y), {
        "stroke-width": Math.min(Math.max(0.85 * wide, 1.2), 36)
      }),
    );
  }

  const runs = series.joined ? runsOf(series, x) : rows.map((i) => [i]);
  const lines = runs.filter((run) => run.length > 1), few = room > 26 && !series.label;
  const lone = few || !series.joined ? rows : runs.filter((run) => run.length === 1).flat();
  const outline = (run) => {
    const sure = run.filter((i) => known(series.low[i] + series.high[i]));
    const edge = [
      ...sure.map((i) => place(i, series.high)), ...sure.reverse().map((i) => place(i, series.low)),
    ];
    return edge.length ? `M${edge.join("L")}z` : "";
  };
  const radius = series.shape === "cross" || room > 12 ? 3.4 : room > 3 ? 2.4 : 1.4;
  return group(
    series.lowest && path(columns(rows, series.lowest, series.highest), { class: "extremes", opacity: 0.35 }),
    series.low && path(lines.map(outline).join(""), {
      class: "band",
      stroke: "none",
      fill: series.colour,
      opacity: 0.17,
    }),
    series.low && path((few ? bars : columns)(lone, series.low, series.high), {
      opacity: few ? 0.7 : 0.3,
      "stroke-width": few ? 1.5 : 1,
    }),
    path(lines.map((run) => `M${run.map((i) => place(i)).join("L")}`).join(""), {
      class: "line",
      "stroke-width": series.faint || room < 1 ? 1.1 : 1.7,
      "stroke-linejoin": "round",
      "stroke-dasharray": series.dash,
      opacity: series.faint ? 0.75 : 1,
    }),
    lone.length > 0 && markers(series, lone.map((i) => place(i)), radius, series.faint && !few ? 0.55 : 1),
  );
}
