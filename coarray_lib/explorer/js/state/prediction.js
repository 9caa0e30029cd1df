// What the formulas say of a scene, in degrees, and in words where there is cause for doubt.

import { DEGREE } from "../math/array.js";
import { wrapped } from "../math/forecast.js";
import { counted, degrees, plain } from "./format.js";
import { weakestSnr } from "./scene.js";

/** @import { Coarray } from "../math/array.js" */
/** @import { Scene } from "./scene.js" */
/** @import { Theory } from "../math/theory.js" */

/** @param {number} decibels */
export function powerRatio(decibels) {
  return 10 ** (decibels / 10);
}

/** The inverse of `powerRatio`. @param {number} ratio */
export function inDecibels(ratio) {
  return 10 * Math.log10(Math.max(ratio, 1e-30));
}

/** @param {number[] | null} variances in rad² for one snapshot @param {number} snapshots */
export function inDegrees(variances, snapshots) {
  return variances && variances.map((variance) => Math.sqrt(variance / snapshots) / DEGREE);
}

/** @param {number[]} values */
export function rootMeanSquare(values) {
  return Math.hypot(...values) / Math.sqrt(values.length);
}

/**
 * NaN for each error that no estimate could have, since it would lie beyond ±90°. The formulas
 * describe small errors, and know of no such end.
 * @param {number[] | null} errors @param {number[]} doas
 */
export function possible(errors, doas) {
  return doas.map((doa, k) => (errors && errors[k] <= 90 + Math.abs(doa) ? errors[k] : NaN));
}

/** @param {Scene} scene @param {Theory} theory */
export function predict(scene, theory) {
  const { doas, snapshots } = scene;
  const { virtualSize, positiveLags, factor } = theory.geometry.coarray;
  const snr = powerRatio(weakestSnr(scene));
  const rmse = inDegrees(theory.mse(snr), snapshots);
  const crb = inDegrees(theory.crb(snr), snapshots);
  const tooMany = doas.length < virtualSize ? "" : beyondMusic(virtualSize, factor);

  const notes = tooMany ? [tooMany] : [];
  if (doas.length > positiveLags) {
    notes.push(`No bound exists either, with only ${counted(positiveLags, "positive lag")}.`);
  } else if (!crb || !(rmse || tooMany)) {
    const missing = [!rmse && !tooMany && "the predicted error", !crb && "the bound"];
    notes.push(
      `This scene is too ill-conditioned to compute ${missing.filter(Boolean).join(" or ")}: ` +
        "sources are too close, aliased or too many for the array.",
    );
  }
  const errors = rmse ?? crb;
  const alias = errors ? aliasCaution(theory.geometry.coarray, doas) : "";
  if (alias) notes.push(alias);
  const merging = errors ? mergingCaution(doas, errors, rmse ? "Theorem 2" : "the bound") : "";
  return { rmse, crb, tooMany, notes, aliased: Boolean(alias), merging };
}

/** Why MUSIC cannot find the sources. @param {number} virtualSize @param {number} factor */
function beyondMusic(virtualSize, factor) {
  if (virtualSize === 1) {
    return (
      `The array is at fault, and not the sources: no two sensors are ${factor} apart, so the ` +
      "coarray has no run of lags and MUSIC can find none. Move one sensor next to another."
    );
  }
  return (
    `Too many sources: this coarray has no lag ${virtualSize * factor}, so MUSIC can find ` +
    `at most ${virtualSize - 1}.`
  );
}

/**
 * By the criterion (22).
 * @param {number[]} doas @param {number[]} errors @param {string} formula
 */
function mergingCaution(doas, errors, formula) {
  const at = [-90, ...doas, 90];
  const by = [0, ...errors, 0];
  const k = at.findIndex((left, i) => by[i] + by[i + 1] > at[i + 1] - left);
  if (k < 0) return "";
  return (
    `Do not trust ${formula} here. It describes small errors, and these span the gap from ` +
    `${degrees(at[k])} to ${degrees(at[k + 1])}: expect sources to merge or to be missed.`
  );
}

/** @param {Coarray} coarray @param {number[]} doas */
function aliasCaution({ wavenumber, spacing, factor }, doas) {
  const doa = doas.find((each) => wavenumber * Math.abs(Math.sin(each * DEGREE)) > Math.PI);
  if (doa === undefined) return "";
  const alias = Math.asin(wrapped(wavenumber * Math.sin(doa * DEGREE)) / wavenumber) / DEGREE;
  const step = spacing * factor === 1 ? "a wavelength" : `${plain(spacing * factor)} wavelengths`;
  return (
    `All distances are multiples of ${step}, so the source at ${degrees(doa)} is aliased: MUSIC ` +
    `reports it at ${degrees(Number(alias.toFixed(1)))} however long the recording, an error that ` +
    "Theorem 2 and the bound leave out."
  );
}
