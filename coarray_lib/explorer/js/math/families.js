// The families of sparse arrays, under the names that the library's `parse_array` reads.

import { gcd, range } from "./array.js";

/** @param {number} value @param {number} count @returns {number[]} */
const repeat = (value, count) => Array(count).fill(value);

/** @param {number} count @param {number} step @param {number} first */
const run = (count, step, first = 0) => range(count).map((i) => first + step * i);

/** @param {number[]} gaps */
const fromGaps = (gaps) => gaps.reduce((at, gap, i) => [...at, at[i] + gap], [0]);

const SMALL_MRA_GAPS = [[1], [1, 2], [1, 3, 2], [1, 3, 3, 2], [1, 5, 3, 2, 2], [1, 7, 3, 2, 2, 2]];

/** @param {number} sensors */
function mra(sensors) {
  if (sensors <= 7) return fromGaps(SMALL_MRA_GAPS[sensors - 2]);
  const order = 1 + [10, 15, 19].filter((most) => sensors > most).length;
  const wide = repeat(2 * order + 4, sensors - 2 * order - 4);
  return fromGaps([1, 2 * order + 1, ...wide, ...repeat(2, order), 3, ...repeat(2, order)]);
}

/** @param {number} sensors */
function wichmann(sensors) {
  const rulers = range(Math.floor((sensors + 1) / 4)).map((r) => {
    const counts = [r, 1, r, sensors - 4 * r - 3, r + 1, r];
    const sizes = [1, r + 1, 2 * r + 1, 4 * r + 3, 2 * r + 2, 1];
    return fromGaps(sizes.flatMap((size, i) => repeat(size, counts[i])));
  });
  return rulers.reduce((best, ruler) => (ruler[sensors - 1] > best[sensors - 1] ? ruler : best));
}

/** @param {number} inner @param {number} outer */
function superNested(inner, outer) {
  const s = inner + 1;
  const extra = [[1, 0, 0, -1], [1, 0, 0, 0], [2, 0, 1, -1], [1, 1, 1, 0]][inner % 4]; // prettier-ignore
  const dense = [1, s - 1, s + 2, 2 * s - 2].flatMap((first, i) =>
    run(Math.floor(inner / 4) + extra[i], i % 2 ? -2 : 2, first),
  );
  return [...dense, ...run(outer - 1, s, 2 * s), outer * s - 1];
}

/**
 * @typedef {object} Family
 * @property {string} example
 * @property {string} needs what its numbers must be, in words
 * @property {(...numbers: number[]) => number[] | false} positions
 */

/** @type {Family[]} */
export const FAMILIES = [
  { example: "ula:10", needs: "2 sensors or more", positions: (M) => M >= 2 && range(M) },
  {
    example: "nested:4,6",
    needs: "two numbers",
    positions: (inner, outer) => [...run(inner, 1, 1), ...run(outer, inner + 1, inner + 1)],
  },
  {
    example: "coprime:3,5",
    needs: "two numbers with no common factor",
    positions: (m, n) => gcd(m, n) === 1 && [...run(n, m), ...run(2 * m, n)],
  },
  { example: "mra:10", needs: "2 to 20 sensors", positions: (M) => M >= 2 && M <= 20 && mra(M) },
  { example: "wichmann:10", needs: "3 sensors or more", positions: (M) => M >= 3 && wichmann(M) },
  {
    example: "super-nested:5,5",
    needs: "at least 4 inner and 3 outer sensors",
    positions: (inner, outer) => inner >= 4 && outer >= 3 && superNested(inner, outer),
  },
  {
    example: "thinned-coprime:4,5",
    needs: "two numbers with no common factor, the first neither 1 nor 3",
    positions: (m, n) =>
      gcd(m, n) === 1 &&
      ![1, 3].includes(m) && [...run(n, m), ...run(m >> 1, n, n), ...run(m - 1, n, (m + 1) * n)],
  },
];
