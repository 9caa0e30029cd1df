// Two of the paper's results: that its two augmentations agree, and where its bound levels off.

import { DEGREE } from "../math/array.js";
import { music } from "../math/music.js";
import { drawRecording } from "../math/recording.js";
import { Theory } from "../math/theory.js";
import { counted, threeDigits } from "../state/format.js";
import { Job, Latest } from "../state/jobs.js";
import { inDegrees, possible, powerRatio, rootMeanSquare } from "../state/prediction.js";
import { errorAxis, frame, multiples, roundStep } from "../view/axes.js";
import { withAttributes } from "../view/dom.js";
import { SHAPES, curve, label, path } from "../view/drawing.js";
import { Panel, legend } from "../view/panel.js";

/** @import { Results } from "../state/results.js" */
/** @import { Session } from "../state/session.js" */

const RECORDINGS = 60;
const SNRS = multiples(-10, 50, 2.5); // dB

/**
 * The errors of both methods in each recording, in degrees. With too few peaks there are none.
 * @param {Results} results
 * @returns {Generator<void, {smoothed: number[], direct: number[], same: boolean}[]>}
 */
function* bothErrors({ scene, coarray, theory, snr }) {
  const { doas, snapshots } = scene;
  const trials = [];
  for (let seed = 0; seed < RECORDINGS; seed++) {
    const Y = drawRecording(theory.geometry.basis, snr, snapshots, seed);
    const [smoothed, direct] = [true, false].map((smooth) => {
      const { estimates } = music(coarray, Y, doas.length, smooth);
      const complete = estimates.length === doas.length;
      return complete ? estimates.map((theta, k) => theta / DEGREE - doas[k]) : [];
    });
    const same = smoothed.every((error, k) => Math.abs(error - direct[k]) < 1e-6);
    if (smoothed.length && direct.length) trials.push({ smoothed, direct, same });
    yield;
  }
  return trials;
}

/** @param {Session} session */
export function augmentations(session) {
  const keys = legend({ chosen: "the same errors", source: "different errors" });
  const panel = new Panel("scatter", "DA-MUSIC against SS-MUSIC", keys);
  /** @type {Latest<Job<{smoothed: number[], direct: number[], same: boolean}[]>>} */
  const jobs = new Latest();

  return panel.drawnBy(() => {
    const { results } = session;
    const key = `${results.key} ${results.snr} ${session.scene.snapshots}`;
    const trials = session.jobs.ask(jobs.get(key, () => new Job(bothErrors(results))));
    // Meanwhile the last picture stays.
    withAttributes(panel.plot, { "aria-busy": !trials || undefined });
    if (!trials) return;
    if (!trials.length) return panel.showNothing("No recording gave both a peak for each source.");

    const errors = trials.flatMap(({ smoothed, direct }) => [...smoothed, ...direct]);
    const largest = Math.max(...errors.map(Math.abs));
    const step = roundStep(largest / 3);
    const reach = step * Math.ceil(largest / step);
    const axis = { low: -reach, high: reach, unit: "°" };
    const { x, y, left, right, top, bottom, parts } = frame(panel.size, axis, axis, { top: 20 });
    const alike = trials.filter(({ same }) => same);
    const unlike = trials.filter(({ same }) => !same);
    /** @param {typeof trials} some */
    const dots = (some) =>
      some.flatMap(({ smoothed, direct }) =>
        smoothed.map((error, k) => SHAPES.dot(x(error), y(direct[k]), 2.2)),
      );
    panel.show("Each error of DA-MUSIC against that of SS-MUSIC in the same recording", [
      ...parts,
      path("cx-gap", [SHAPES.line(left, bottom, right, top)]),
      path("cx-source-mark cx-cloud", dots(unlike)),
      path("cx-own", dots(alike)),
      label("error of DA-MUSIC", left, top - 7, "cx-start"),
      label("error of SS-MUSIC", right, bottom - 6, "cx-end"),
    ]);
    const lost = RECORDINGS - trials.length;
    const sentences = [
      `In ${alike.length} of ${RECORDINGS} recordings of ` +
        `${counted(session.scene.snapshots, "snapshot")}, the two make the very same errors.`,
      unlike.length ? `In ${unlike.length} they choose different eigenvectors.` : "",
      lost ? `In ${lost} there are too few peaks to compare.` : "",
    ];
    panel.say(sentences.filter(Boolean).join(" "));
  });
}

/** @param {Results} results @param {number[]} bounds in degrees, at `SNRS` */
function aboutBound({ scene, coarray }, bounds) {
  const K = scene.doas.length;
  const last = bounds[bounds.length - 1];
  const fall = bounds[SNRS.indexOf(40)] / last;
  const opening = `With ${counted(K, "source")} and ${scene.positions.length} sensors, the bound`;
  const course =
    fall < 1.1
      ? `levels off at ${threeDigits(last)}°: less noise no longer helps.`
      : `is still falling at 50 dB, where it is ${threeDigits(last)}°.`;
  const beyond = K >= coarray.virtualSize ? " Coarray MUSIC cannot find so many." : "";
  return `${opening} ${course}${beyond}`;
}

/** @param {Session} session */
export function bound(session) {
  const keys = legend({ second: "√CRB", third: "coarray MUSIC, by Theorem 2" });
  const panel = new Panel("bound", "RMSE against SNR", keys);

  return panel.drawnBy(() => {
    const { doas, snapshots } = session.scene;
    const { theory, coarray } = session.results;
    if (doas.length > coarray.positiveLags) {
      return panel.showNothing(
        `No bound exists for ${doas.length} sources, since the array has only ` +
          `${counted(coarray.positiveLags, "positive lag")}.`,
      );
    }
    /** @param {number[] | null} variances */
    const overall = (variances) => rootMeanSquare(possible(inDegrees(variances, snapshots), doas));
    const ratios = SNRS.map(powerRatio);
    const bounds = theory.crbCurve(ratios).map(overall);
    const errors = ratios.map((snr) => overall(theory.mse(snr)));
    if (!bounds[bounds.length - 1]) {
      return panel.showNothing(
        `The bound for these ${doas.length} sources is off the scale, or too ill-conditioned to ` +
          "compute: the array can hardly tell them apart.",
      );
    }
    // The axis has room for a lone source, so that it keeps still while their number changes.
    const lone = inDegrees(new Theory(coarray, [0], [1]).crb(Math.max(...ratios)), snapshots) ?? [];
    const { x, y, parts } = frame(
      panel.size,
      { low: SNRS[0], high: SNRS[SNRS.length - 1], unit: " dB" },
      errorAxis([...bounds, ...errors, ...lone, 8].filter(Number.isFinite)),
      { left: 50 },
    );
    /** @param {number[]} heights */
    const line = (heights) => curve(heights.map((value, i) => [x(SNRS[i]), y(value)]));
    panel.show(`The bound for ${counted(doas.length, "source")}, against the SNR`, [
      ...parts,
      path("cx-theorem-line", line(errors)),
      path("cx-bound-line cx-bold", line(bounds)),
    ]);
    panel.say(aboutBound(session.results, bounds));
  });
}
