// A plot with axes, a legend, zoom and a pointer. `show` takes:
//   series   see marks.js
//   x        {domain, label, time, folds, ticks, text(value)}; the domain is that of the data unless given
//   y        {label, include, log, logIfWide, floor}; its range follows what is in view
//   rules    level lines {y, label, colour, edge}; `edge` puts the label beside the plot
//   spans    stretches of x {from, to, kind, number, label, text, opacity}
//   scatter  the pointer takes the nearest point, not all those at the nearest x
//   empty, note, finding   what to say in place of the plot, in its legend, and under it

class Chart extends Figure {
  /** With `onZoom`, the owner keeps the zoom, and so can share it between plots. */
  constructor(id, { onZoom, onPick } = {}) {
    super(id);
    this.struckOut = new Set();
    this.onPick = onPick;
    this.onZoom = onZoom ?? ((domain) => this.zoomTo(domain));
  }

  show(spec, zoom = null) {
    this.spec = { rules: [], spans: [], ...spec, series: spec.series.filter((each) => each.y.some(known)) };
    this.zoomTo(zoom);
  }

  zoomTo(domain) {
    this.zoom = domain;
    this.draw();
  }

  draw() {
    const { spans, note, x: across } = this.spec;
    const named = this.spec.series.filter((each) => !each.label);
    if (named.every((each) => this.struckOut.has(each.name))) this.struckOut.clear();
    const legend = [...named.map((each) => this.legendEntry(each)), note ?? ""];
    if (!this.begin(named.length > 0, legend)) return;

    const series = (this.series = this.spec.series.filter((each) => !this.struckOut.has(each.name)));
    const [left, right, top] = this.width < 500 ? [44, this.width - 38, 24] : [54, this.width - 46, 24];
    const x = this.horizontalScale([left, right]);
    const bottom = this.plot.clientHeight - (across.label || x.dates?.length ? 38 : 22);
    const y = this.verticalScale(x, [bottom, top]);
    Object.assign(this, { x, y, frame: { left, right, top, bottom }, cursor: svg("g") });

    const clip = `${this.card.id}-clip`;
    const inside = svg("rect", { x: left, y: top - 4, width: right - left, height: bottom - top + 4 });
    const canvas = this.canvas(
      svg("clipPath", { id: clip }, inside),
      this.drawAxes(),
      spans.filter((span) => span.to >= x.low && span.from <= x.high).map((span) => this.drawSpan(span)),
      svg("g", { "clip-path": `url(#${clip})` }, series.map((each) => drawSeries(each, x, y))),
      this.drawLabels(),
      this.drawPins(),
      this.cursor,
    );
    this.listen(canvas);
    const reset = html("button", { class: "reset", click: () => this.onZoom(null) }, "Reset zoom");
    this.plot.replaceChildren(canvas, this.tooltip, this.zoom ? reset : "");
  }

  drawAxes() {
    const { x, y, spec } = this, { left, right, bottom } = this.frame;
    const title = spec.y.label + (y.isLog ? ", log scale" : "") + (spec.simulated ? " · simulated" : "");
    const level = (value, paint) => svg("path", { d: `M${left} ${y.at(value)}H${right}`, ...paint });
    return [
      y.ticks.map(([value, words]) => [
        level(value, { class: "grid" }),
        svgText(words, left - 7, y.at(value) + 4, "end", { class: "tick y" }),
      ]),
      x.ticks.map(([value, words]) => [
        svg("path", { class: "axis", d: `M${x.at(value)} ${bottom}v4` }),
        svgText(words, x.at(value), bottom + 16, "middle", { class: "tick x" }),
      ]),
      level(y.low, { class: "axis" }),
      x.dates?.map(([time, day]) => svgText(day, x.at(time), bottom + 32, "middle", { "font-weight": 600 })),
      spec.x.label && svgText(spec.x.label, (left + right) / 2, bottom + 33),
      svgText(title, 0, 10, "start"),
      spec.rules
        .filter((rule) => within(rule.y, y))
        .map((rule) => level(rule.y, { class: "rule", stroke: rule.colour, "stroke-dasharray": "5 4" })),
    ];
  }

  /** The names of rules and reference curves. A limit that is out of view points to where it lies. */
  drawLabels() {
    const { x, y } = this, { right, top, bottom } = this.frame;
    const inner = [], beside = [];
    for (const { y: value, label, edge } of this.spec.rules.filter((rule) => rule.label)) {
      const words = label + (value > y.high ? " ↑" : value < y.low ? " ↓" : "");
      const level = clamped(y.at(clamped(value, y)) - 5, { low: top + 6, high: bottom - 5 });
      if (!edge) inner.push(svgText(words, right - 4, level, "end", { class: "halo" }));
      else if (within(value, y)) beside.push([y.at(value) + 4, label]);
    }
    for (const each of this.series.filter(({ label }) => label)) {
      const rows = visiblePoints(each, x), last = rows.findLast((i) => within(each.y[i], y));
      if (last === undefined) continue;
      if (last === rows.at(-1)) beside.push([y.at(each.y[last]) + 4, each.label]);
      else inner.push(svgText(each.label, x.at(each.x[last]) - 6, y.at(each.y[last]), "end"));
    }
    return [inner, spread(beside).map(([level, label]) => svgText(label, right + 5, level, "start"))];
  }

  horizontalScale(range) {
    const { domain, time, folds, ticks } = this.spec.x;
    const whole = domain ?? padded(extent(this.series.map((each) => each.x)), 0.05, time ? DAY : 0);
    const x = time ? timeScale(this.zoom ?? whole, range, folds) : linearScale(this.zoom ?? whole, range, 80);
    return ticks ? { ...x, ticks: ticks.filter(([value]) => within(value, x)) } : x;
  }

  /** A click hides a series, unless others are stacked on it. */
  legendEntry(series) {
    if (series.base) return html("span", {}, key(series), series.name);
    const click = () => {
      if (!this.struckOut.delete(series.name)) this.struckOut.add(series.name);
      this.draw();
    };
    return html(
      "button",
      { click, title: "Hide or show", "aria-pressed": !this.struckOut.has(series.name) },
      key(series),
      series.name,
    );
  }

  /** It holds every value in view. An interval counts only so far as it does not dwarf them. */
  verticalScale(x, range) {
    const { series } = this, up = this.spec.y;
    const shown = (...names) =>
      series.filter((each) => !each.label && !each.stray).flatMap((each) => {
        const rows = visiblePoints(each, x);
        return names.filter((name) => each[name]).map((name) => rows.map((i) => each[name][i]));
      });
    let [low, high] = extent([...shown("y", "lowest", "highest"), up.include ?? []]);
    if (low > high) [low, high] = extent(series.map((each) => each.y));
    const isLog = low > 0 && (up.log || (up.logIfWide && high > 8 * low));
    const [least, most] = extent(shown("low", "high")), reach = Math.max(high - low, 0.25 * Math.abs(high));
    low = Math.min(low, Math.max(least, isLog ? low / 1.5 : low - reach));
    high = Math.max(high, Math.min(most, high + reach));
    if (isLog) return { isLog, ...logScale(padded([low, high].map(Math.log), 0.06).map(Math.exp), range) };
    [low, high] = padded([low, high], 0.07);
    return linearScale([Math.max(low, up.floor ?? -Infinity), high], range, 42);
  }

  drawSpan({ from, to, kind, label, opacity }) {
    const { left, right, top, bottom } = this.frame;
    const start = Math.max(this.x.at(from), left), width = Math.min(this.x.at(to), right) - start;
    const [fill, usual] = { gap: ["soft", 0.11], night: ["soft", 0.16], event: ["orange", 0.09] }[kind];
    const axisTitleEnd = this.spec.simulated ? 230 : 150, needed = label ? 6 * label.length : Infinity;
    const fits = width > needed && start + (width - needed) / 2 > axisTitleEnd;
    return [
      svg("rect", {
        class: kind,
        x: start,
        y: top,
        width,
        height: bottom - top,
        fill: colour(fill),
        opacity: usual * (opacity ?? 1),
      }),
      fits && svgText(label, start + width / 2, top - 5),
    ];
  }

  /** A numbered mark where each event begins. Where they crowd, only the lines are drawn. */
  drawPins() {
    const { top, bottom } = this.frame;
    let free = -Infinity;
    const inView = ({ number, from }) => number && within(from, this.x);
    return this.spec.spans.filter(inView).map((span) => {
      const at = this.x.at(span.from), cx = Math.max(at, free), fits = cx - at < 36;
      if (fits) free = cx + 17;
      const line = { d: `M${at} ${top}V${bottom}`, stroke: colour("ink"), "stroke-dasharray": "2 3" };
      const number = svgText(span.number, cx, top + 3.5);
      const head = [svg("circle", { cx, cy: top, r: 8 }), number];
      return svg("g", { class: "pin" }, svg("path", { ...line, opacity: 0.4 }), fits && head);
    });
  }

  listen(canvas) {
    const { left, right, top, bottom } = this.frame;
    const inside = (event) => Math.min(Math.max(this.pointer(event)[0], left), right);
    let start = null;
    const dragged = (event) => start !== null && Math.abs(inside(event) - start) > 8;
    filled(canvas, {
      pointerdown: (event) => {
        if (event.button) return;
        start = inside(event);
        canvas.setPointerCapture(event.pointerId);
        this.point(this.pointer(event));
      },
      pointermove: (event) => {
        if (!dragged(event)) return this.point(this.pointer(event));
        const box = {
          x: Math.min(start, inside(event)),
          width: Math.abs(inside(event) - start),
          y: top,
          height: bottom - top,
        };
        this.unpoint();
        this.cursor.append(svg("rect", { ...box, fill: colour("sky"), opacity: 0.25 }));
      },
      pointerup: (event) => {
        if (start === null) return;
        const zooms = dragged(event), ends = [start, inside(event)].sort((a, b) => a - b).map(this.x.invert);
        const narrowest = this.spec.x.time ? 20 * MINUTE : 1e-6 * Math.abs(ends[1]);
        start = null;
        if (!zooms) {
          this.onPick?.(ends[0]);
          this.point(this.pointer(event));
        } else if (ends[1] - ends[0] > narrowest) this.onZoom(ends);
        else this.unpoint();
      },
      pointercancel: () => {
        start = null;
        this.unpoint();
      },
      dblclick: () => this.onZoom(null),
    }, []);
  }

  point([atX, atY]) {
    const { x, y, spec } = this;
    const nearest = this.series.filter((each) => each.text).flatMap((each) => {
      const distance = (i) => Math.hypot(x.at(each.x[i]) - atX, spec.scatter ? y.at(each.y[i]) - atY : 0);
      const rows = visiblePoints(each, x);
      if (!rows.length) return [];
      // Many points share a pixel: take the one that reaches closest, so that a spike can be read.
      const reach = (i) => Math.abs(y.at((each.highest ?? each.y)[i]) - atY);
      const cost = (i) => Math.max(distance(i), 2) + 1e-3 * reach(i) + 1e-6 * distance(i);
      const row = rows.reduce((best, i) => (cost(i) < cost(best) ? i : best));
      return [{ series: each, row, cost: cost(row) }];
    }).sort((a, b) => a.cost - b.cost);
    const best = nearest[0]?.cost < 60 ? nearest[0] : null, where = best?.series.x[best.row];
    const alongside = (series) => {
      const row = series === best.series ? best.row : series.x.indexOf(where);
      return series.text && known(series.y[row]) && series.text(row) ? [{ series, row }] : [];
    };
    const found = !best ? [] : spec.scatter ? [best] : this.series.flatMap(alongside);
    const reach = atY < this.frame.top + 9 ? 44 : 9; // crowded pins are moved to the right
    const events = spec.spans.filter(({ text, from, to }) =>
      text && atX > x.at(from) - 9 && atX < Math.max(x.at(from) + reach, best ? 0 : x.at(to)));
    this.unpoint();
    if (!found.length && !events.length) return;
    const lines = found.length ? [html("b", {}, spec.x.text(where, best))] : [];
    for (const { series, row } of found) {
      const ring = { r: 4.5, fill: colour("card"), stroke: series.colour, "stroke-width": 2 };
      this.cursor.append(svg("circle", { cx: x.at(where), cy: y.at(clamped(series.y[row], y)), ...ring }));
      const detail = series.detail && html("small", {}, series.detail(row));
      lines.push(html("div", {}, key(series), `${series.name}: `, html("b", {}, series.text(row)), detail));
    }
    for (const { number, text } of events.slice(0, 3)) {
      lines.push(html("div", {}, number && [html("span", { class: "number" }, number), " "], text));
    }
    this.tell([atX, atY], ...lines);
  }

  unpoint() {
    super.unpoint();
    this.cursor.replaceChildren();
  }
}

function extent(arrays) {
  let low = Infinity, high = -Infinity;
  for (const values of arrays) {
    for (const value of values) if (known(value)) [low, high] = [Math.min(low, value), Math.max(high, value)];
  }
  return [low, high];
}

function padded([low, high], share, least = 0) {
  const margin = Math.max(share * (high - low), least) || 0.02 * Math.abs(high) || 1;
  return [low - margin, high + margin];
}

/** Move labels [level, text] apart, upwards, until none covers another. */
function spread(labels) {
  let free = Infinity;
  return labels.sort((a, b) => b[0] - a[0]).map(
    ([level, label]) => [(free = Math.min(level, free - 11)), label],
  );
}
