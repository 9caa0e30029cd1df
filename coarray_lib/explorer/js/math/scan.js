// Scans of the sensors themselves over all directions: beam patterns, beam scans and plain MUSIC.
// Each is Σ |a(θ)ᴴ v|² over some vectors v. Directions are in degrees.

import { DEGREE, range, steering } from "./array.js";
import { scaled, zeros } from "./complex.js";
import { clipped } from "./real.js";
import { derivatives, minima } from "./series.js";

/** @import { Coarray } from "./array.js" */
/** @import { Vector } from "./complex.js" */

/** φ, the phase from one place of the array's grid to the next. @param {Coarray} coarray @param {number} doa */
export function phaseOf({ wavenumber }, doa) {
  return wavenumber * Math.sin(doa * DEGREE);
}

/**
 * Every direction that has this phase, or one that differs by whole turns, in ascending order.
 * @param {Coarray} coarray @param {number} phase
 */
export function directionsOf({ wavenumber }, phase) {
  const turns = Math.ceil((wavenumber + Math.abs(phase)) / (2 * Math.PI));
  return range(2 * turns + 1)
    .map((i) => (phase + 2 * Math.PI * (i - turns)) / wavenumber)
    .filter((sine) => Math.abs(sine) <= 1 + 1e-9)
    .map((sine) => Math.asin(clipped(sine, -1, 1)) / DEGREE);
}

export class Scan {
  /** @param {Coarray} coarray @param {Vector[]} vectors */
  constructor(coarray, vectors) {
    const { positions, aperture, factor } = coarray;
    const c = zeros(aperture / factor + 1);
    positions.forEach((first, m) => {
      positions.forEach((second, n) => {
        const lag = (second - first) / factor;
        if (lag < 0) return;
        for (const { re, im } of vectors) {
          c.re[lag] += re[m] * re[n] + im[m] * im[n];
          c.im[lag] += im[m] * re[n] - re[m] * im[n];
        }
      });
    });
    this.coarray = coarray;
    /** Of the scan as a series in the phase. */
    this.coefficients = c;
  }

  /** @param {number} doa */
  at(doa) {
    return derivatives(this.coefficients, phaseOf(this.coarray, doa))[0];
  }

  /** The phases of the local minima, the deepest first. */
  dips() {
    return deepestFirst(this.coefficients);
  }

  /** The phases of the local maxima, the highest first. */
  peaks() {
    return deepestFirst(scaled(this.coefficients, -1));
  }
}

/** @param {Vector} c */
function deepestFirst(c) {
  return minima(c).sort((a, b) => derivatives(c, a)[0] - derivatives(c, b)[0]);
}

/** |a(θ)ᴴ a(θ₀)|² / M². @param {Coarray} coarray @param {number} doa θ₀ */
export function beamPattern(coarray, doa) {
  const { places } = coarray;
  return new Scan(coarray, [scaled(steering(places, doa * DEGREE), 1 / places.length)]);
}

/** The phase from the peak of a beam to its first null, or first dip. @param {Coarray} coarray */
export function beamwidthOf(coarray) {
  return Math.min(...beamPattern(coarray, 0).dips().map(Math.abs));
}

/**
 * The directions of the first nulls beside a source. One that lies beyond ±90° is an infinity.
 * @param {Coarray} coarray @param {number} doa
 */
export function mainLobe(coarray, doa) {
  const width = beamwidthOf(coarray);
  return [-1, 1].map((side) => {
    const sine = (phaseOf(coarray, doa) + side * width) / coarray.wavenumber;
    return Math.abs(sine) > 1 + 1e-9 ? side * Infinity : Math.asin(clipped(sine, -1, 1)) / DEGREE;
  });
}
