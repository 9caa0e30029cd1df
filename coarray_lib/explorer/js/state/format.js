// Numbers as a reader sees them.

/** With commas between thousands. */
export const grouped = new Intl.NumberFormat("en").format;

/** Three significant digits. @param {number} value */
export function threeDigits(value) {
  const plain = value === 0 || (Math.abs(value) >= 1e-4 && Math.abs(value) < 999.5);
  return plain ? value.toPrecision(3) : value.toExponential(2);
}

/** For a rough figure. @param {number} value */
export function twoDigits(value) {
  return String(Number(value.toPrecision(2)));
}

/** Without what rounding has added, and with a proper minus. @param {number} value */
export function plain(value) {
  return String(Number.isInteger(value) ? value : Number(value.toPrecision(10))).replace(/^-/, "−");
}

/** A number without what rounding has added. @param {number} value */
export function tidy(value) {
  return Number(value.toFixed(10)) + 0;
}

/** To so many decimals, with a proper minus. @param {number} value @param {number} decimals */
export function fixed(value, decimals) {
  return Number(value.toFixed(decimals)).toFixed(decimals).replace(/^-/, "−");
}

/** @param {number} value */
export function degrees(value) {
  return `${plain(value)}°`;
}

/** @param {number} count @param {string} noun */
export function counted(count, noun) {
  return `${grouped(count)} ${noun}${count === 1 ? "" : "s"}`;
}

/** Someone's text within a sentence, cut short. @param {unknown} text */
export function quoted(text) {
  const whole = String(text);
  return `“${whole.length > 40 ? `${whole.slice(0, 40)}…` : whole}”`;
}
