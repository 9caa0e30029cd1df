// A linear array and its difference coarray: equation (1) and Appendix A.
// Positions are in half wavelengths, and angles in radians from broadside.

import { vector } from "./complex.js";

export const DEGREE = Math.PI / 180;

/** @param {number} length */
export function range(length) {
  return Array.from({ length }, (_, i) => i);
}

/** @param {number} a @param {number} b @returns {number} */
export function gcd(a, b) {
  return b ? gcd(b, a % b) : Math.abs(a);
}

/** @typedef {ReturnType<typeof coarrayOf>} Coarray */

/** @param {number[]} positions */
export function coarrayOf(positions) {
  const aperture = Math.max(...positions) - Math.min(...positions);
  /** ω(l) for each lag from 0 to the aperture. @type {number[]} */
  const weights = Array(aperture + 1).fill(0);
  for (const m of positions) for (const n of positions) if (m >= n) weights[m - n]++;
  const holes = range(aperture).filter((lag) => !weights[lag]);
  // As in the library, a factor that all distances share counts as the virtual array's spacing.
  const factor = positions.reduce((common, m) => gcd(common, m - positions[0]), 0);
  let virtualSize = 1;
  while (weights[virtualSize * factor]) virtualSize++;
  const positiveLags = aperture - holes.length;
  return { positions, aperture, weights, holes, factor, virtualSize, positiveLags };
}

/** a(θ) of (1). @param {number[]} positions @param {number} theta */
export function steering(positions, theta) {
  const phi = Math.PI * Math.sin(theta);
  return vector(positions.length, (m) => {
    const phase = (positions[m] - positions[0]) * phi;
    return [Math.cos(phase), Math.sin(phase)];
  });
}

/** ∂a/∂θ. @param {number[]} positions @param {number} theta */
export function steeringDerivative(positions, theta) {
  const a = steering(positions, theta);
  return vector(positions.length, (m) => {
    const rate = (positions[m] - positions[0]) * Math.PI * Math.cos(theta);
    return [-rate * a.im[m], rate * a.re[m]];
  });
}
