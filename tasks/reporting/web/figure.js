// What all plots share: their card, their size and their tooltip. Each kind has its own `draw`.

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
    this.tooltip.replaceChildren(...lines);
    this.tooltip.hidden = false;
    const { offsetWidth: wide, offsetHeight: high } = this.tooltip;
    this.tooltip.style.left = `${Math.max(0, left + 14 + wide > this.width ? left - 14 - wide : left + 14)}px`;
    this.tooltip.style.top = `${Math.max(0, Math.min(top + 14, this.plot.clientHeight - high))}px`;
  }

  unpoint() {
    this.tooltip.hidden = true;
  }
}
