// The estimates from all recordings of one scene, counted as in the library's `Simulation`.

/**
 * Whether every error is below half the way to the nearest other source.
 * @param {number[]} doas @param {number[]} estimates
 */
export function resolves(doas, estimates) {
  /** @param {number} k */
  const gap = (k) => (k > 0 && k < doas.length ? doas[k] - doas[k - 1] : Infinity);
  return doas.every((doa, k) => Math.abs(estimates[k] - doa) < Math.min(gap(k), gap(k + 1)) / 2);
}

export class Trials {
  /** @param {number[]} doas in degrees, ascending */
  constructor(doas) {
    this.doas = doas;
    this.count = 0;
    /** Those with a peak for every source. */
    this.complete = 0;
    this.resolved = 0;
    /** The estimates of all sources together. @type {number[]} */
    this.estimates = [];
    this.squares = doas.map(() => 0);
  }

  /** @param {number[]} estimates in degrees, ascending */
  add(estimates) {
    const { doas } = this;
    this.count++;
    this.estimates.push(...estimates);
    if (estimates.length < doas.length) return;
    this.complete++;
    doas.forEach((doa, k) => (this.squares[k] += (estimates[k] - doa) ** 2));
    if (resolves(doas, estimates)) this.resolved++;
  }

  /** Each source's RMSE, once there are trials enough for it to mean something. */
  rmse() {
    return this.complete < 30 ? null : this.squares.map((sum) => Math.sqrt(sum / this.complete));
  }
}
