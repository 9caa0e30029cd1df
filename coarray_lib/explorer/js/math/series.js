// A real function of the phase, f(φ) = c_0 + 2 Re Σ c_l exp(jlφ), kept as its coefficients.

import { range } from "./array.js";

/** @import { Vector } from "./complex.js" */

const FINEST = 1e-6; // closer minima have a ridge between them that is below rounding

/** f and its first three derivatives. @param {Vector} c @param {number} phi */
export function derivatives(c, phi) {
  const cos = Math.cos(phi);
  const sin = Math.sin(phi);
  let f = c.re[0];
  let first = 0;
  let second = 0;
  let third = 0;
  for (let l = 1, x = 2 * cos, y = 2 * sin; l < c.re.length; l++) {
    const re = c.re[l] * x - c.im[l] * y;
    const im = c.re[l] * y + c.im[l] * x;
    f += re;
    first -= l * im;
    second -= l * l * re;
    third += l * l * l * im;
    const next = x * cos - y * sin;
    y = x * sin + y * cos;
    x = next;
  }
  return [f, first, second, third];
}

/**
 * Every local minimum of f. An interval is halved until Taylor's bound shows that f′ has at most
 * one zero in it, since a grid would lose close sources between its points.
 * @param {Vector} c
 */
export function minima(c) {
  const fourth = c.re.reduce((sum, re, l) => sum + 2 * l ** 4 * Math.hypot(re, c.im[l]), 0);
  /** @type {number[]} */
  const found = [];
  /** @param {number} low @param {number} high @param {number} atLow f′ @param {number} atHigh */
  function search(low, high, atLow, atHigh) {
    const middle = (low + high) / 2;
    const h = (high - low) / 2;
    const [, slope, second, third] = derivatives(c, middle);
    const crosses = atLow < 0 && atHigh >= 0;
    const bend = Math.abs(third) * h + (fourth * h * h) / 2;
    const atMostOne = Math.abs(second) >= bend || Math.abs(slope) > (Math.abs(second) + bend) * h;
    if (crosses ? h < 1e-11 : atMostOne || !(h > FINEST && fourth > 0)) {
      if (crosses) found.push(middle);
    } else if (crosses && (atMostOne || h <= FINEST)) {
      if (slope < 0) search(middle, high, slope, atHigh);
      else search(low, middle, atLow, slope);
    } else {
      search(low, middle, atLow, slope);
      search(middle, high, slope, atHigh);
    }
  }
  const atEnds = derivatives(c, Math.PI)[1];
  search(-Math.PI, Math.PI, atEnds, atEnds);
  return found;
}

/** x / y, for complex numbers as pairs. @param {number[]} x @param {number[]} y */
function quotient([a, b], [c, d]) {
  const square = c * c + d * d;
  return [(a * c + b * d) / square, (b * c - a * d) / square];
}

/** 1 / z*, the mirror image of z in the unit circle. @param {number[]} z */
export function mirrored([re, im]) {
  return quotient([1, 0], [re, -im]);
}

/** p′(z) / p(z) for p(z) = Σ c_l z^(l + L), by Horner's rule. @param {Vector} c @param {number[]} z */
function relativeSlope(c, [x, y]) {
  const L = c.re.length - 1;
  let p = [0, 0];
  let slope = [0, 0];
  for (let l = L; l >= -L; l--) {
    const re = c.re[Math.abs(l)];
    const im = Math.sign(l) * c.im[Math.abs(l)];
    slope = [slope[0] * x - slope[1] * y + p[0], slope[0] * y + slope[1] * x + p[1]];
    p = [p[0] * x - p[1] * y + re, p[0] * y + p[1] * x + im];
  }
  return quotient(slope, p);
}

/**
 * For an f that is nowhere negative, the roots of Σ c_l zˡ within the unit circle, the nearest to
 * it first. The others are their mirror images. By Aberth's method.
 * @param {Vector} c
 */
export function innerRoots(c) {
  const L = c.re.length - 1;
  const roots = range(L).map((i) => {
    const angle = (2 * Math.PI * i) / L + 0.4; // off the axes, about which f may be symmetric
    return [0.8 * Math.cos(angle), 0.8 * Math.sin(angle)];
  });
  for (let sweep = 0, moving = true; moving && sweep < 100; sweep++) {
    moving = false;
    roots.forEach((z, i) => {
      const pull = relativeSlope(c, z);
      for (const other of [...roots, ...roots.map(mirrored)]) {
        if (other === z) continue;
        const push = quotient([1, 0], [z[0] - other[0], z[1] - other[1]]);
        pull[0] -= push[0];
        pull[1] -= push[1];
      }
      const step = quotient([1, 0], pull);
      if (!(Math.hypot(...step) > 1e-10)) return; // NaN on a root itself
      const next = [z[0] - step[0], z[1] - step[1]];
      roots[i] = Math.hypot(...next) > 1 ? mirrored(next) : next;
      moving = true;
    });
  }
  return roots.sort((a, b) => Math.hypot(...b) - Math.hypot(...a));
}
