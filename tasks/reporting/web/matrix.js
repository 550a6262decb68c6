// A square of correlations. `show` takes the `names`, the rows of `values`, the `chosen` name, and `empty`.

class Matrix extends Figure {
  draw() {
    const { names, values, chosen, simulated } = this.spec;
    const others = values.map((row, i) => row.filter((_, j) => j !== i));
    if (!this.begin(others.some((row) => row.some(known)))) return;
    const [least, most] = extent(others), full = [0.5, 1].find((each) => each >= Math.max(most, -least)) ?? 1;
    const side = Math.min(this.plot.clientHeight - 32, this.width - 96), cell = side / names.length;
    const left = Math.max(24, (this.width - side - 50) / 2), top = 6;
    const paint = (r) => {
      const strength = 100 * Math.min(1, Math.abs(r) / full);
      return `color-mix(in srgb, ${colour(r > 0 ? "vermilion" : "blue")} ${strength}%, var(--card))`;
    };
    const label = (name) => ({
      "font-size": Math.min(11.5, 0.75 * cell),
      ...(name === chosen && { "font-weight": 700, style: "fill: var(--ink)" }),
    });
    const cells = values.flatMap((row, i) => Array.from(row, (r, j) => {
      const [x, y] = [left + j * cell, top + i * cell], shown = known(r) && i !== j;
      const words = known(r) ? `r = ${signed(r, 2)}` : "no figure";
      const point = (event) =>
        this.tell(this.pointer(event), `Channels ${names[i]} and ${names[j]}: `, html("b", {}, words));
      const fill = shown ? paint(r) : colour(known(r) ? "line" : "page");
      return [
        svg("rect", {
          class: "cell",
          x,
          y,
          width: cell,
          height: cell,
          style: `fill: ${fill}`,
          stroke: colour("grid"),
          pointermove: point,
          pointerdown: point,
        }),
        (shown ? cell > 36 : !known(r)) &&
          svgText(shown ? signed(r, 2) : "·", x + cell / 2, y + cell / 2 + 4, "middle", {
            "pointer-events": "none",
            style: shown ? "fill: var(--ink)" : undefined,
          }),
      ];
    }));
    const below = (i) => top + side + (cell < 16 && i % 2 ? 22 : 12);
    const steps = 40, bar = left + side + 14;
    this.plot.replaceChildren(this.canvas(
      cells,
      svg("rect", {
        x: left,
        y: top + names.indexOf(chosen) * cell,
        width: side,
        height: cell,
        fill: "none",
        stroke: colour("ink"),
      }),
      names.map((name, i) => [
        svgText(name, left - 5, top + (i + 0.5) * cell + 3.5, "end", label(name)),
        svgText(name, left + (i + 0.5) * cell, below(i), "middle", label(name)),
      ]),
      Array.from({ length: steps }, (_, i) =>
        svg("rect", {
          x: bar,
          y: top + (i * side) / steps,
          width: 9,
          height: side / steps + 0.5,
          style: `fill: ${paint(full * (1 - (2 * i + 1) / steps))}`,
        })),
      [signed(full, 1), "r = 0", signed(-full, 1)].map((words, i) =>
        svgText(words, bar + 13, top + 9 + (i * (side - 10)) / 2, "start")),
    ), this.tooltip);
    if (simulated) this.card.querySelector(".legend").append("Simulated");
  }
}
