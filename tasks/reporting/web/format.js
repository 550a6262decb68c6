// Numbers and times as text.

const MINUTE = 60e3, HOUR = 60 * MINUTE, DAY = 24 * HOUR, YEAR = 365.25 * DAY, ORBIT = DAY / 14;
const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");

const known = Number.isFinite;
const fixed = (value, decimals) =>
  value.toFixed(Math.min(decimals, 20)).replace(/^-(?=[0.]*$)/, "").replace("-", "−");
const signed = (value, decimals) => fixed(value, decimals).replace(/^(?=[\d.]*[1-9])/, "+");
const decimalsFor = (value, digits) =>
  (value ? Math.max(0, digits - 1 - Math.floor(Math.log10(Math.abs(value)))) : 0);
const figure = (value, digits = 3) => fixed(value, decimalsFor(value, digits));
const percent = (share, digits = 2) => `${figure(100 * share, digits)} %`;
const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
const unbroken = (text) => text.replace(/ (?=[%±=<])|(?<=[±=<]) /g, "\u00a0");
const chance = (p) => (p < 0.001 ? "p < 0.001" : `p = ${figure(p, 2)}`);

/** A signed value, to the digits that its uncertainty leaves meaningful. */
function plusMinus(value, uncertainty) {
  if (!uncertainty) return signed(value, decimalsFor(value, 2));
  const decimals = Math.min(decimalsFor(uncertainty, 1), 4);
  return `${signed(value, decimals)} ± ${fixed(uncertainty, decimals)}`;
}

const dayText = (time) => new Date(time).toISOString().slice(0, 10);
const clockText = (time) => new Date(time).toISOString().slice(11, 16);
const timeText = (time) => `${dayText(time)} ${clockText(time)} UTC`;
const monthText = (time) => `${MONTHS[new Date(time).getUTCMonth()]} ${new Date(time).getUTCFullYear()}`;
