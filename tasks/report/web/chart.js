// A plot with axes, a legend, zoom and a pointer. `show` takes:
//   series   see marks.js
//   x        {domain, label, time, folds, ticks, text(value)}; the domain is that of the data unless given
//   y        {label, include, log, logIfWide, floor}; its range follows what is in view
//   rules    level lines {y, label, colour, edge}; `edge` puts the label beside the plot
//   spans    stretches of x {from, to, kind, number, label, text, opacity}
//   scatter  the pointer takes the nearest point, not all those at the nearest x
//   empty, note, finding   what to say in place of the plot, in its legend, and under it

class Figure {
  constructor(id) {
    this.card = byId(id);
    this.plot = this.card.querySelector(".plot");
    this.tooltip = html("div", { class: "tooltip", hidden: "" });
    new ResizeObserver(() => {
      if (this.spec && this.room() !== this.width) this.draw();
    }).observe(this.plot);
  }

  show(spec) {
    this.spec = spec;
    this.draw();
  }

  /** A hidden frame has no width at all. */
  room() {
    return Math.max(this.plot.clientWidth, 240);
  }

  /** Returns whether there is anything to draw. */
  begin(hasData, legend = []) {
    this.width = this.room();
    this.tooltip.hidden = true;
    this.plot.classList.toggle("empty", !hasData);
    this.card.querySelector(".finding").textContent = unbroken((hasData && this.spec.finding) || "");
    this.card.querySelector("figcaption").hidden = !hasData;
    this.card.querySelector(".legend").replaceChildren(...(hasData ? legend : []));
    if (!hasData) this.plot.replaceChildren(this.spec.empty);
    return hasData;
  }

  canvas(...children) {
    const label = this.card.querySelector("h3").textContent;
    const size = { width: this.width, height: this.plot.clientHeight };
    const leave = (event) => event.pointerType !== "touch" && this.unpoint();
    return svg("svg", { ...size, role: "img", "aria-label": label, pointerleave: leave }, children);
  }

  pointer(event) {
    const box = this.plot.getBoundingClientRect();
    return [event.clientX - box.left, event.clientY - box.top];
  }

  tell([left, top], ...lines) {
    this.tooltip.replaceChildren(...lines.flat());
    this.tooltip.hidden = false;
    const { offsetWidth: wide, offsetHeight: high } = this.tooltip;
    this.tooltip.style.left = `${Math.max(0, left + 14 + wide > this.width ? left - 14 - wide : left + 14)}px`;
    this.tooltip.style.top = `${Math.max(0, Math.min(top + 14, this.plot.clientHeight - high))}px`;
  }

  unpoint() {
    this.tooltip.hidden = true;
  }
}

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
    const { rules, spans, x: across, y: up } = this.spec;
    const named = this.spec.series.filter((each) => !each.label);
    if (named.every((each) => this.struckOut.has(each.name))) this.struckOut.clear();
    if (!this.begin(named.length > 0, [...named.map((each) => this.legendEntry(each)), this.spec.note ?? ""])) return;

    const series = (this.series = this.spec.series.filter((each) => !this.struckOut.has(each.name)));
    const domain = this.zoom ?? across.domain ?? padded(extent(series.map((each) => each.x)), 0.05, across.time ? DAY : 0);
    const [left, right, top] = [this.width < 500 ? 44 : 54, this.width - (this.width < 500 ? 38 : 46), 24];
    const x = across.time ? timeScale(domain, [left, right], across.folds) : linearScale(domain, [left, right], 80);
    if (across.ticks) x.ticks = across.ticks.filter(([value]) => value >= x.low && value <= x.high);
    const bottom = this.plot.clientHeight - (across.label || x.dates?.length ? 38 : 22);
    const y = this.verticalScale(x, [bottom, top]);
    Object.assign(this, { x, y, frame: { left, right, top, bottom }, cursor: svg("g") });

    const text = (words, atX, atY, anchor, more) => svg("text", { x: atX, y: atY, "text-anchor": anchor, ...more }, words);
    const inView = (value) => value >= y.low && value <= y.high;
    const clip = `${this.card.id}-clip`;
    const edgeLabels = rules.filter((rule) => rule.edge).map((rule) => [rule.y, rule.label]);
    const innerLabels = [];
    for (const each of series.filter(({ label }) => label)) {
      const rows = visiblePoints(each, x), last = rows.findLast((i) => inView(each.y[i]));
      if (last === rows.at(-1)) edgeLabels.push([each.y[last], each.label]);
      else if (last) innerLabels.push(text(each.label, x.at(each.x[last]) - 6, y.at(each.y[last]), "end"));
    }
    const canvas = this.canvas(
      svg("clipPath", { id: clip }, svg("rect", { x: left, y: top - 4, width: right - left, height: bottom - top + 4 })),
      y.ticks.map(([value, label]) => [
        svg("path", { class: "grid", d: `M${left} ${y.at(value)}H${right}` }),
        text(label, left - 7, y.at(value) + 4, "end", { class: "tick y" }),
      ]),
      x.ticks.map(([value, label]) => [
        svg("path", { class: "axis", d: `M${x.at(value)} ${bottom}v4` }),
        text(label, x.at(value), bottom + 16, "middle", { class: "tick x" }),
      ]),
      svg("path", { class: "axis", d: `M${left} ${bottom}H${right}` }),
      (x.dates ?? []).map(([value, label]) => text(label, x.at(value), bottom + 32, "middle", { "font-weight": 600 })),
      across.label && text(across.label, (left + right) / 2, bottom + 33, "middle"),
      text(up.label + (y.isLog ? ", log scale" : "") + (this.spec.simulated ? " · simulated" : ""), 0, 10, "start"),
      spans.filter((span) => span.to >= x.low && span.from <= x.high).map((span) => this.drawSpan(span)),
      rules.filter((rule) => inView(rule.y)).map((rule) =>
        svg("path", { class: "rule", d: `M${left} ${y.at(rule.y)}H${right}`, stroke: rule.colour, "stroke-dasharray": "5 4" })),
      svg("g", { "clip-path": `url(#${clip})` }, series.map((each) => drawSeries(each, x, y))),
      rules.filter((rule) => !rule.edge && rule.label).map((rule) => {
        const side = rule.y > y.high ? " ↑" : rule.y < y.low ? " ↓" : "";
        const level = Math.min(Math.max(y.at(Math.max(rule.y, y.low)) - 5, top + 6), bottom - 5);
        return text(rule.label + side, right - 4, level, "end", { class: "halo" });
      }),
      spread(edgeLabels.filter(([value]) => inView(value)).map(([value, label]) => [y.at(value) + 4, label]))
        .map(([level, label]) => text(label, right + 5, level, "start")),
      innerLabels,
      this.drawPins(),
      this.cursor,
    );
    this.listen(canvas);
    const reset = this.zoom && html("button", { class: "reset", click: () => this.onZoom(null) }, "Reset zoom");
    this.plot.replaceChildren(canvas, this.tooltip, reset || "");
  }

  /** A click hides a series, unless others are stacked on it. */
  legendEntry(series) {
    if (series.base) return html("span", {}, key(series), series.name);
    const click = () => {
      if (!this.struckOut.delete(series.name)) this.struckOut.add(series.name);
      this.draw();
    };
    return html("button", { click, title: "Hide or show", "aria-pressed": !this.struckOut.has(series.name) }, key(series), series.name);
  }

  /** It holds every value in view. An interval counts only so far as it does not dwarf them. */
  verticalScale(x, range) {
    const { series } = this, up = this.spec.y;
    const shown = (...names) =>
      series.filter((each) => !each.label).flatMap((each) => {
        const rows = visiblePoints(each, x);
        return names.filter((name) => each[name]).map((name) => rows.map((i) => each[name][i]));
      });
    let [low, high] = extent([...shown("y", "lowest", "highest"), up.include ?? []]);
    if (low > high) [low, high] = extent(series.map((each) => each.y));
    const isLog = low > 0 && (up.log || (up.logIfWide && high > 8 * low));
    const [least, most] = extent(shown("low", "high")), reach = Math.max(high - low, 0.25 * Math.abs(high));
    low = Math.min(low, Math.max(least, isLog ? low / 1.5 : low - reach));
    high = Math.max(high, Math.min(most, high + reach));
    if (isLog) return { isLog, ...logScale(padded([Math.log(low), Math.log(high)], 0.06).map(Math.exp), range) };
    [low, high] = padded([low, high], 0.07);
    return linearScale([Math.max(low, up.floor ?? -Infinity), high], range, 42);
  }

  drawSpan({ from, to, kind, label, opacity }) {
    const { left, right, top, bottom } = this.frame;
    const start = Math.max(this.x.at(from), left), width = Math.min(this.x.at(to), right) - start;
    const [fill, usual] = { gap: ["soft", 0.11], night: ["soft", 0.16], event: ["orange", 0.09] }[kind];
    const fits = label && width > 6 * label.length && start + width / 2 - 3 * label.length > (this.spec.simulated ? 230 : 150);
    return [
      svg("rect", { class: kind, x: start, y: top, width, height: bottom - top, fill: colour(fill), opacity: usual * (opacity ?? 1) }),
      fits && svg("text", { x: start + width / 2, y: top - 5, "text-anchor": "middle" }, label),
    ];
  }

  /** A numbered mark where each event begins. Where they crowd, only the lines are drawn. */
  drawPins() {
    const { top, bottom } = this.frame;
    let free = -Infinity;
    return this.spec.spans.filter((span) => span.number && span.from >= this.x.low && span.from <= this.x.high).map((span) => {
      const at = this.x.at(span.from), cx = Math.max(at, free), fits = cx - at < 36;
      if (fits) free = cx + 17;
      return svg("g", { class: "pin" },
        svg("path", { d: `M${at} ${top}V${bottom}`, stroke: colour("ink"), opacity: 0.4, "stroke-dasharray": "2 3" }),
        fits && [svg("circle", { cx, cy: top, r: 8 }), svg("text", { x: cx, y: top + 3.5, "text-anchor": "middle" }, span.number)]);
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
        const box = { x: Math.min(start, inside(event)), width: Math.abs(inside(event) - start), y: top, height: bottom - top };
        this.unpoint();
        this.cursor.append(svg("rect", { ...box, fill: colour("sky"), opacity: 0.25 }));
      },
      pointerup: (event) => {
        if (start === null) return;
        const zooms = dragged(event), ends = [start, inside(event)].sort((a, b) => a - b).map(this.x.invert);
        start = null;
        if (!zooms) {
          this.onPick?.(ends[0]);
          this.point(this.pointer(event));
        } else if (ends[1] - ends[0] > (this.spec.x.time ? 20 * MINUTE : 1e-6 * Math.abs(ends[1]))) this.onZoom(ends);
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
      // Many points share a pixel: take the one that reaches closest to the pointer, so that a spike can be read.
      const reach = (i) => Math.abs(y.at((each.highest ?? each.y)[i]) - atY);
      const cost = (i) => Math.max(distance(i), 2) + 1e-3 * reach(i) + 1e-6 * distance(i);
      const row = rows.reduce((best, i) => (cost(i) < cost(best) ? i : best));
      return [{ series: each, row, cost: cost(row) }];
    }).sort((a, b) => a.cost - b.cost);
    const best = nearest[0]?.cost < 60 ? nearest[0] : null, where = best?.series.x[best.row];
    const found = !best ? [] : spec.scatter ? [best] : this.series.filter((each) => each.text).flatMap((each) => {
      const row = each === best.series ? best.row : each.x.indexOf(where);
      return known(each.y[row]) && each.text(row) ? [{ series: each, row }] : [];
    });
    const reach = atY < this.frame.top + 9 ? 44 : 9; // crowded pins are moved to the right
    const events = spec.spans.filter(({ text, from, to }) =>
      text && atX > x.at(from) - 9 && atX < Math.max(x.at(from) + reach, best ? 0 : x.at(to)));
    this.unpoint();
    if (!found.length && !events.length) return;
    this.cursor.append(...found.map(({ series, row }) =>
      svg("circle", { cx: x.at(where), cy: y.at(series.y[row]), r: 4.5, fill: colour("card"), stroke: series.colour, "stroke-width": 2 })));
    this.tell([atX, atY],
      found.length ? [html("b", {}, spec.x.text(where, best))] : [],
      found.map(({ series, row }) =>
        html("div", {}, key(series), `${series.name}: `, html("b", {}, series.text(row)), series.detail && html("small", {}, series.detail(row)))),
      events.slice(0, 3).map((span) => html("div", {}, span.number && [html("span", { class: "number" }, span.number), " "], span.text)));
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
  return labels.sort((a, b) => b[0] - a[0]).map(([level, label]) => [(free = Math.min(level, free - 11)), label]);
}
