// Complex vectors, and the two decompositions of complex matrices. A matrix is a list of columns.

import { realZeros } from "./real.js";

/** @typedef {{re: number[], im: number[]}} Vector */

/** @param {number} size @returns {Vector} */
export function zeros(size) {
  return { re: realZeros(size), im: realZeros(size) };
}

/** @param {number} size @param {(i: number) => number[]} entry its real and imaginary part */
export function vector(size, entry) {
  const x = zeros(size);
  for (let i = 0; i < size; i++) {
    const parts = entry(i);
    x.re[i] = parts[0];
    x.im[i] = parts[1];
  }
  return x;
}

/** @param {Vector} x @param {number} factor @returns {Vector} */
export function scaled(x, factor) {
  const y = zeros(x.re.length);
  addMultiple(y, factor, 0, x);
  return y;
}

/** xᴴy. @param {Vector} x @param {Vector} y @returns {[number, number]} */
export function dot(x, y) {
  let re = 0;
  let im = 0;
  for (let i = 0; i < x.re.length; i++) {
    re += x.re[i] * y.re[i] + x.im[i] * y.im[i];
    im += x.re[i] * y.im[i] - x.im[i] * y.re[i];
  }
  return [re, im];
}

/** @param {Vector} x */
export function squaredNorm(x) {
  let sum = 0;
  for (let i = 0; i < x.re.length; i++) sum += x.re[i] * x.re[i] + x.im[i] * x.im[i];
  return sum;
}

/** y += (re + j im) x. @param {Vector} y @param {number} re @param {number} im @param {Vector} x */
export function addMultiple(y, re, im, x) {
  for (let i = 0; i < x.re.length; i++) {
    y.re[i] += re * x.re[i] - im * x.im[i];
    y.im[i] += re * x.im[i] + im * x.re[i];
  }
}

/** A x. @param {Vector[]} A @param {Vector} x */
export function times(A, x) {
  const y = zeros(A[0].re.length);
  A.forEach((column, i) => addMultiple(y, x.re[i], x.im[i], column));
  return y;
}

/** Aᴴ x. @param {Vector[]} A @param {Vector} x */
export function adjointTimes(A, x) {
  return vector(A.length, (i) => dot(A[i], x));
}

/** @param {Vector[]} A */
export function adjoint(A) {
  return Array.from(A[0].re, (_, m) => vector(A.length, (k) => [A[k].re[m], -A[k].im[m]]));
}

/**
 * Remove from x what lies in the span of the orthonormal Q, and return Qᴴx as it was.
 * @param {Vector[]} Q @param {Vector} x
 */
export function projectOut(Q, x) {
  const removed = zeros(Q.length);
  // The second pass takes what rounding has left.
  for (let pass = 0; pass < 2; pass++) {
    Q.forEach((q, i) => {
      const [re, im] = dot(q, x);
      addMultiple(x, -re, -im, q);
      removed.re[i] += re;
      removed.im[i] += im;
    });
  }
  return removed;
}

/**
 * An orthonormal basis Q of A's columns, and the columns of (A†)ᴴ, by Gram and Schmidt's method.
 * @param {Vector[]} A
 */
export function basisAndDual(A) {
  /** @type {Vector[]} */
  const Q = [];
  const triangle = A.map((column) => {
    const rest = scaled(column, 1);
    const above = projectOut(Q, rest);
    const diagonal = Math.sqrt(squaredNorm(rest));
    Q.push(scaled(rest, 1 / diagonal));
    return { above, diagonal };
  });
  const dual = Q.map((q) => scaled(q, 1));
  for (let k = A.length - 1; k >= 0; k--) {
    const { above, diagonal } = triangle[k];
    dual[k] = scaled(dual[k], 1 / diagonal);
    for (let i = 0; i < k; i++) addMultiple(dual[i], -above.re[i], above.im[i], dual[k]);
  }
  return { Q, dual };
}

/**
 * The eigenvectors U and eigenvalues of A Aᴴ, largest first, and Uᴴ A.
 *
 * Jacobi rotations make the rows of A orthogonal. Forming A Aᴴ would round its small eigenvalues
 * away. Those that must be zero, and their rows of Uᴴ A, are exactly zero.
 * @param {Vector[]} A
 */
export function eigenbasis(A) {
  const rows = adjoint(A);
  const U = rows.map((_, m) => vector(rows.length, (i) => [Number(i === m), 0]));
  const negligible = 1e-36 * rows.reduce((sum, row) => sum + squaredNorm(row), 0);
  for (let sweep = 0, turned = true; turned && sweep < 40; sweep++) {
    turned = false;
    for (let p = 0; p < rows.length; p++) {
      for (let q = p + 1; q < rows.length; q++) {
        const first = squaredNorm(rows[p]);
        const second = squaredNorm(rows[q]);
        const [re, im] = dot(rows[p], rows[q]);
        const overlap = Math.sqrt(re * re + im * im);
        if (Math.min(first, second) < negligible) continue;
        if (overlap <= 1e-15 * Math.sqrt(first * second)) continue;
        const cotangent = (second - first) / (2 * overlap);
        const tangent = (cotangent < 0 ? -1 : 1) / (Math.abs(cotangent) + Math.hypot(1, cotangent));
        const cosine = 1 / Math.hypot(1, tangent);
        const sine = (cosine * tangent) / overlap;
        rotate(rows[p], rows[q], cosine, sine * re, sine * im);
        rotate(U[p], U[q], cosine, sine * re, sine * im);
        turned = true;
      }
    }
  }
  const order = [...rows.keys()].sort((p, q) => squaredNorm(rows[q]) - squaredNorm(rows[p]));
  const kept = order.map((m, rank) => (rank < A.length ? rows[m] : zeros(A.length)));
  return { U: order.map((m) => U[m]), eigenvalues: kept.map(squaredNorm), rotated: adjoint(kept) };
}

/**
 * (x, y) ← (c x − s* y, s x + c y), with s = re + j im.
 * @param {Vector} x @param {Vector} y @param {number} c @param {number} re @param {number} im
 */
function rotate(x, y, c, re, im) {
  for (let i = 0; i < x.re.length; i++) {
    const xr = x.re[i];
    const xi = x.im[i];
    x.re[i] = c * xr - re * y.re[i] - im * y.im[i];
    x.im[i] = c * xi - re * y.im[i] + im * y.re[i];
    y.re[i] = c * y.re[i] + re * xr - im * xi;
    y.im[i] = c * y.im[i] + re * xi + im * xr;
  }
}
