// MUSIC on the coarray: equations (5) to (7), and the peaks of its spectrum.
// The null spectrum f(φ) = aᴴ E_n E_nᴴ a = c_0 + 2 Re Σ c_l exp(jlφ) is kept as its coefficients.

import { range } from "./array.js";
import { vector, zeros } from "./complex.js";
import { symmetricEigen } from "./real.js";
import { derivatives, minima } from "./series.js";

/** @import { Vector } from "./complex.js" */
/** @import { Coarray } from "./array.js" */

/** @typedef {ReturnType<typeof music>} Music */

/**
 * @param {Coarray} coarray @param {Vector[]} Y such that Y Yᴴ is a multiple of R̂
 * @param {number} sources fewer than M_v
 * @param {boolean} smoothed SS-MUSIC, or else DA-MUSIC
 */
export function music(coarray, Y, sources, smoothed = true) {
  const c = nullSpectrum(virtualSignal(coarray, Y), sources, smoothed);
  const { wavenumber } = coarray;
  /** @param {number} phi */
  const direction = (phi) => Math.asin(Math.max(-1, Math.min(1, phi / wavenumber)));
  const peaks = visibleMinima(c, wavenumber)
    .map((phi) => ({ theta: direction(phi), depth: derivatives(c, phi)[0] }))
    .sort((a, b) => a.depth - b.depth)
    .map(({ theta }) => theta);
  return {
    /** The directions of the highest peaks, ascending. There may be fewer than sources. */
    estimates: peaks.slice(0, sources).sort((a, b) => a - b),
    /** M_v / f in dB, which is never negative. @param {number} theta */
    level(theta) {
      const depth = derivatives(c, wavenumber * Math.sin(theta))[0];
      return 10 * Math.log10(coarray.virtualSize / Math.max(depth, 1e-14));
    },
  };
}

/** z_0, …, z_{M_v − 1} of (5). @param {Coarray} coarray @param {Vector[]} Y */
function virtualSignal({ positions, weights, factor, virtualSize }, Y) {
  const z = zeros(virtualSize);
  positions.forEach((first, m) => {
    positions.forEach((second, n) => {
      const lag = (first - second) / factor;
      if (lag < 0 || lag >= virtualSize) return;
      for (const { re, im } of Y) {
        z.re[lag] += (re[m] * re[n] + im[m] * im[n]) / weights[first - second];
        z.im[lag] += (im[m] * re[n] - re[m] * im[n]) / weights[first - second];
      }
    });
  });
  return z;
}

/** @param {Vector} z @param {number} sources @param {boolean} smoothed */
function nullSpectrum(z, sources, smoothed) {
  const size = z.re.length;
  // In the basis (I + jJ)/√2, where J reverses, the Hermitian Toeplitz R_v1 is real.
  const S = range(size).map((n) =>
    z.re.map((_, m) => {
      const lag = m + n - (size - 1);
      return z.re[Math.abs(m - n)] - Math.sign(lag) * z.im[Math.abs(lag)];
    }),
  );
  const { values, vectors } = symmetricEigen(S);
  // By (7), smoothing squares the eigenvalues.
  const ranks = smoothed ? values.map(Math.abs) : values;
  const signal = range(size)
    .sort((a, b) => ranks[b] - ranks[a])
    .slice(0, sources)
    .map((i) => vectors[i]);
  return vector(size, (lag) => {
    let re = lag ? 0 : size;
    let im = 0;
    for (const v of signal) {
      for (let m = 0, n = lag; n < size; m++, n++) {
        re -= v[m] * v[n];
        im -= (v[size - 1 - m] * v[n] - v[m] * v[size - 1 - n]) / 2;
      }
    }
    return [re, im];
  });
}

/**
 * The minima of f that some direction has. Below a spacing of half a wavelength these lie within
 * ±`edge`, and one beyond shows at the lower of the edges from which f falls towards it.
 * @param {Vector} c @param {number} edge
 */
function visibleMinima(c, edge) {
  const all = minima(c);
  const seen = all.filter((phi) => Math.abs(phi) <= edge);
  const hidden = all.length - seen.length;
  const falling = [-edge, edge].filter((phi) => phi * derivatives(c, phi)[1] < 0);
  falling.sort((a, b) => derivatives(c, a)[0] - derivatives(c, b)[0]);
  return [...seen, ...falling.slice(0, hidden)];
}
