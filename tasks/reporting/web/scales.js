// Scales map values to pixels and back, and say where their ticks go: a list of [value, label].

const within = (value, { low, high }) => value >= low && value <= high;
const clamped = (value, { low, high }) => Math.min(Math.max(value, low), high);

function scale([low, high], [start, end], forward, backward, ticks) {
  const origin = forward(low), perUnit = (end - start) / (forward(high) - origin);
  const at = (value) => start + (forward(value) - origin) * perUnit;
  return { low, high, at, ticks, invert: (pixel) => backward(origin + (pixel - start) / perUnit) };
}

function multiples(low, high, step) {
  const first = Math.ceil(low / step - 1e-9), count = Math.floor(high / step + 1e-9) - first + 1;
  return Array.from({ length: Math.max(count, 0) }, (_, i) => (first + i) * step);
}

function linearTicks(low, high, count) {
  const rough = (high - low) / count, power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= 0.75 * rough);
  return multiples(low, high, step).map((value) => [value, fixed(value, decimalsFor(step * 1.01, 1))]);
}

function linearScale(domain, range, spacing) {
  const count = Math.max(2, Math.abs(range[1] - range[0]) / spacing);
  return scale(domain, range, Number, Number, linearTicks(...domain, count));
}

function logScale([low, high], range) {
  const decades = Math.log10(high / low);
  const factors = decades > 3 ? [1] : decades > 1.2 ? [1, 2, 5] : [1, 1.5, 2, 3, 5, 7];
  const ticks = multiples(Math.log10(low) - 1, Math.log10(high), 1)
    .flatMap((power) => factors.map((factor) => Number((factor * 10 ** power).toPrecision(2))))
    .filter((value) => value >= low && value <= high);
  return scale([low, high], range, Math.log, Math.exp, ticks.map((value) => [value, String(value)]));
}

function timeTicks(low, high, pixels) {
  const rough = ((high - low) * 78) / pixels;
  const steps = [
    10 * MINUTE,
    30 * MINUTE,
    ...[1, 2, 3, 6, 12].map((n) => n * HOUR),
    ...[1, 2, 4, 7, 14].map((n) => n * DAY),
  ];
  const step = steps.find((each) => each >= rough);
  const date = (time) => `${new Date(time).getUTCDate()} ${MONTHS[new Date(time).getUTCMonth()]}`;
  if (step) return multiples(low, high, step).map(
    (time) => [time, time % DAY ? clockText(time) : date(time)],
  );
  const months = [1, 2, 3, 6, 12, 24, 60, 120, 240].find((n) => (n * YEAR) / 12 >= rough) ?? 600;
  const monthOf = (time) => 12 * new Date(time).getUTCFullYear() + new Date(time).getUTCMonth();
  return multiples(monthOf(low), monthOf(high), months)
    .map((month) => Date.UTC(Math.floor(month / 12), month % 12))
    .filter((time) => time >= low)
    .map((time) => [time, months < 12 ? monthText(time) : dayText(time).slice(0, 4)]);
}

/** `folds` are sorted gaps {from, to, length}, each drawn as if it lasted only its `length`. */
function timeScale([low, high], range, folds = []) {
  const saved = ({ from, to, length }) => to - from - length;
  const part = (value, from, length) => Math.min(Math.max((value - from) / length, 0), 1);
  const forward = (time) =>
    folds.reduce((sum, fold) => sum - saved(fold) * part(time, fold.from, fold.to - fold.from), time);
  const backward = (place) =>
    folds.reduce((sum, fold) => sum + saved(fold) * part(place, forward(fold.from), fold.length), place);
  const made = scale([low, high], range, forward, backward, []);
  const edges = [-Infinity, ...folds.flatMap((fold) => [fold.from, fold.to]), Infinity];
  made.dates = [];
  for (let i = 0; i < edges.length; i += 2) {
    const from = Math.max(edges[i], low), to = Math.min(edges[i + 1], high);
    if (from >= to) continue;
    const ticks = timeTicks(from, to, made.at(to) - made.at(from));
    made.ticks.push(...ticks);
    // Ticks that name no year get the date beneath them.
    if (!/\d{4}/.test(ticks[0]?.[1])) made.dates.push([(from + to) / 2, dayText(ticks[0]?.[0] ?? from)]);
  }
  return made;
}
