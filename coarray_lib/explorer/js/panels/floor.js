// The error against the SNR: the threshold at one end, and the floor of Corollary 1 at the other.

import { Job, Latest } from "../state/jobs.js";
import { plain, threeDigits } from "../state/format.js";
import { inDegrees, possible, powerRatio, rootMeanSquare } from "../state/prediction.js";
import { weakestSnr } from "../state/scene.js";
import { errorAxis, frame, multiples } from "../view/axes.js";
import { SNR_RANGE } from "../view/controls.js";
import { withAttributes } from "../view/dom.js";
import { SHAPES, curve, path } from "../view/drawing.js";
import { Panel, legend } from "../view/panel.js";

/** @import { Results } from "../state/results.js" */
/** @import { Session } from "../state/session.js" */

const FORECAST_STEP = 2; // dB

/**
 * The forecast's RMSE over all sources at each SNR, in degrees.
 * @param {Results} results @param {number[]} snrs in dB @returns {Generator<void, number[]>}
 */
function* forecastCurve({ scene, theory, forecast }, snrs) {
  const errors = [];
  for (const snr of snrs.map(powerRatio)) {
    const mse = theory.mse(snr) && (yield* forecast.curveAt(snr)).at(scene.snapshots).mse;
    errors.push(rootMeanSquare(inDegrees(mse, 1) ?? [NaN]));
    yield;
  }
  return errors;
}

/** @param {number} limit the floor in degrees, or NaN */
function aboutFloor(limit) {
  if (limit === 0) return "This scene has no floor: without noise the error vanishes.";
  return limit ? `With no noise at all it would still be ${threeDigits(limit)}°.` : "";
}

/** @param {Session} session */
export function floor(session) {
  const keys = legend({
    theorem: "Theorem 2",
    floor: "its floor",
    bound: "√CRB",
    forecast: "forecast",
  });
  const panel = new Panel("floor", "RMSE against SNR", keys);
  /** @type {Latest<(number[] | null)[]>} */
  const boundCurves = new Latest();
  /** @type {Latest<Job<number[]>>} */
  const forecastJobs = new Latest();

  return panel.drawnBy(() => {
    const { scene, results, doubts } = session;
    const { positions, doas, snapshots } = scene;
    const { theory, prediction, key } = results;
    withAttributes(panel.plot, { "aria-busy": undefined });
    if (!prediction.rmse && !prediction.crb) return panel.showNothing(doubts.warning);

    /** @param {number[] | null} variances */
    const overall = (variances) => rootMeanSquare(possible(inDegrees(variances, snapshots), doas));
    const rmse = rootMeanSquare(possible(prediction.rmse, doas));
    const crb = rootMeanSquare(possible(prediction.crb, doas));
    const expected = rootMeanSquare(doubts.verdict?.rmse ?? [NaN]);
    const limit = overall(theory.floor());

    const snr = weakestSnr(scene);
    const low = Math.min(SNR_RANGE[0], 20 * Math.floor(snr / 20));
    const high = Math.max(SNR_RANGE[1], 20 * Math.ceil(snr / 20));
    const fine = multiples(low, high, 1);
    const errors = fine.map((at) => overall(theory.mse(powerRatio(at))));

    // The bound is dear, so a drag gets few points of it or none, and a slider reuses them.
    const large = positions.length * doas.length > 400;
    const coarse = session.dragging && large ? [] : multiples(low, high, session.dragging ? 10 : 4);
    const bounds = boundCurves
      .get(`${key} ${coarse}`, () => theory.crbCurve(coarse.map(powerRatio)))
      .map(overall);

    const steps = multiples(low, high, FORECAST_STEP);
    const job = forecastJobs.get(
      `${key} ${snapshots} ${steps}`,
      () => new Job(forecastCurve(results, steps)),
    );
    const forecast = session.jobs.ask(job) ?? [];
    withAttributes(panel.plot, { "aria-busy": !job.done || undefined });

    // A bound that falls without end may leave the plot, or it would squeeze the floor flat.
    const theorem = [...errors, rmse].filter(Number.isFinite);
    const least = theorem.length ? Math.min(...theorem) / 20 : 0;
    const values = [...theorem, ...bounds, ...forecast, crb, expected].filter(
      (value) => value > least,
    );
    if (!values.length) return panel.showNothing(doubts.warning, doubts.unchecked);
    // Room for the forecast is kept before it is known, so that the axis does not jump.
    const up = errorAxis(prediction.rmse ? [...values, 80] : values);
    /** @param {number} value */
    const inside = (value) => (value >= up.low ? value : NaN);
    const { x, y, left, right, top, bottom, parts } = frame(
      panel.size,
      { low, high, unit: " dB", step: high - low > 100 ? 40 : 20 },
      up,
    );
    /** @param {number[]} snrs @param {number[]} heights */
    const line = (snrs, heights) =>
      curve(heights.map((value, i) => [x(snrs[i]), y(inside(value))]));
    /** @param {typeof SHAPES.dot} shape @param {number} value */
    const mark = (shape, value, r = 4.5) => (inside(value) ? [shape(x(snr), y(value), r)] : []);
    panel.show("The RMSE over all sources, its forecast and its bound, against the SNR", [
      ...parts,
      path("cx-gap", [SHAPES.line(x(snr), top, x(snr), bottom)]),
      path("cx-floor-line", inside(limit) ? [SHAPES.line(left, y(limit), right, y(limit))] : []),
      path("cx-forecast-line", line(steps, forecast)),
      path("cx-bound-line", line(coarse, bounds)),
      path("cx-theorem-line", line(fine, errors)),
      path("cx-forecast-mark", mark(SHAPES.diamond, expected, 7)),
      path("cx-bound-mark", mark(SHAPES.triangle, crb)),
      path("cx-theorem-mark", mark(SHAPES.dot, rmse)),
    ]);
    const figures = `At ${plain(snr)} dB the RMSE over all sources is ${threeDigits(rmse)}°.`;
    panel.readout.report(doubts, `${figures} ${aboutFloor(limit)}`);
  });
}
