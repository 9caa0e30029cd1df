// One recording of a scene, as plain MUSIC sees it: on the sensors themselves, with no coarray.

import { DEGREE, coarrayOf, steering } from "../math/array.js";
import { eigenbasis, scaled } from "../math/complex.js";
import { drawRecording } from "../math/recording.js";
import { Scan } from "../math/scan.js";
import { powerRatio } from "./prediction.js";

/** @import { Scene } from "./scene.js" */

/**
 * The noise has power 1. The same random numbers serve for every scene, so a drag is smooth.
 * @param {Scene} scene
 */
export function sampleOf({ positions, spacing, doas, snrs, snapshots }) {
  const coarray = coarrayOf(positions, spacing);
  const signals = doas.map((doa, k) =>
    scaled(steering(coarray.places, doa * DEGREE), Math.sqrt(powerRatio(snrs[k]))),
  );
  const recording = drawRecording(eigenbasis(signals), 1, snapshots, 0);
  /** R̂ = Y Yᴴ. */
  const Y = recording.map((column) => scaled(column, 1 / Math.sqrt(snapshots)));
  const { U, eigenvalues } = eigenbasis(Y);
  return {
    coarray,
    Y,
    eigenvalues,
    /** aᴴ R̂ a. */
    beam: new Scan(coarray, Y),
    /** ‖E_nᴴ a‖². */
    nulls: new Scan(coarray, U.slice(doas.length)),
  };
}
