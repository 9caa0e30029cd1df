// The eigenvalues of one recording, and what plain MUSIC and root-MUSIC make of it.

import { DEGREE } from "../math/array.js";
import { wrapped } from "../math/forecast.js";
import { clipped } from "../math/real.js";
import { beamwidthOf, directionsOf, phaseOf } from "../math/scan.js";
import { innerRoots, mirrored } from "../math/series.js";
import { WIDEST_DOA } from "../state/edits.js";
import { counted, degrees, fixed, tidy, twoDigits } from "../state/format.js";
import { inDecibels } from "../state/prediction.js";
import { sampleOf } from "../state/sample.js";
import { ascending } from "../state/scene.js";
import { directionAxis, frame } from "../view/axes.js";
import { SHAPES, label, path } from "../view/drawing.js";
import { Knob } from "../view/knob.js";
import { Panel, legend } from "../view/panel.js";
import { directionPlot } from "./plot.js";

/** @import { Coarray } from "../math/array.js" */
/** @import { Scene } from "../state/scene.js" */
/** @import { Session } from "../state/session.js" */

const LOWEST_BAR = -10; // dB
const CEILING = 60; // dB
const FURTHEST_ROOT = 1.45; // from the centre to the top of the plot

/** @param {number} value */
const nextTen = (value) => 10 * Math.ceil(value / 10);

/** @param {Scene} scene @param {number[]} levels the eigenvalues in dB */
function aboutEigenvalues({ doas, snapshots }, levels) {
  const M = levels.length;
  const K = doas.length;
  if (K >= M)
    return `With ${K} sources and ${M} sensors, no eigenvalue is left to the noise alone.`;
  if (snapshots <= K) {
    return `With only ${counted(snapshots, "snapshot")}, the eigenvalues of the noise are zero.`;
  }
  const split = `${counted(K, "eigenvalue")} for the ${K > 1 ? "sources" : "source"}, ${M - K} for the noise.`;
  const step = `The step between the two kinds is ${fixed(levels[K - 1] - levels[K], 1)} dB`;
  // About the largest eigenvalue of noise alone, by Marchenko and Pastur's law.
  const reach = inDecibels((1 + Math.sqrt(M / snapshots)) ** 2);
  return levels[K - 1] > reach
    ? `${split} ${step}.`
    : `${split} ${step}: noise alone could reach as high, so a source is hidden.`;
}

/** @param {Session} session */
export function eigenvalues(session) {
  const keys = legend({ signal: "signal", sensor: "noise", dashed: "noise power" });
  const panel = new Panel("eigenvalues", "Eigenvalues", keys);

  return panel.drawnBy(() => {
    const K = session.scene.doas.length;
    const levels = sampleOf(session.scene).eigenvalues.map(inDecibels);
    const M = levels.length;
    const { x, y, left, right, bottom, parts } = frame(
      panel.size,
      { low: 0.4, high: M + 0.6, step: M > 12 ? 2 : 1 },
      { low: LOWEST_BAR, high: Math.max(30, nextTen(levels[0] - 1)), unit: " dB" },
      { left: 50 },
    );
    const width = Math.min(44, 0.7 * (x(2) - x(1)));
    const bars = levels.map((level, m) => {
      const top = Math.min(y(level), bottom - 1);
      return SHAPES.box(x(m + 1) - width / 2, top, width, bottom - top);
    });
    panel.show(`${M} eigenvalues as bars, the largest ${fixed(levels[0], 1)} dB above the noise`, [
      ...parts,
      path("cx-source-mark", bars.slice(0, K)),
      path("cx-own", bars.slice(K)),
      path("cx-dashed", [SHAPES.line(left, y(0), right, y(0))]),
    ]);
    panel.say(aboutEigenvalues(session.scene, levels), K >= M);
  });
}

/**
 * Of the K best peaks, those within half a beamwidth of a source, each with the nearest source.
 * @param {Coarray} coarray @param {number[]} doas @param {number[]} phases of peaks, the best first
 */
function peaksAtSources(coarray, doas, phases) {
  const reach = beamwidthOf(coarray) / 2;
  return phases.slice(0, doas.length).flatMap((phase) => {
    const offsets = doas.map((doa) => wrapped(phase - phaseOf(coarray, doa)));
    const distances = offsets.map(Math.abs);
    const source = distances.indexOf(Math.min(...distances));
    const sine = (phaseOf(coarray, doas[source]) + offsets[source]) / coarray.wavenumber;
    const doa = Math.asin(clipped(sine, -1, 1)) / DEGREE;
    return distances[source] <= reach ? [{ source, doa }] : [];
  });
}

/** @param {Coarray} coarray @param {number[]} doas */
function aboutAliases(coarray, doas) {
  const shared = doas.some((doa) => directionsOf(coarray, phaseOf(coarray, doa)).length > 1);
  return shared ? " At this spacing, other directions have the same phase as a source." : "";
}

/**
 * The curve of a scan, and dots on its peaks at the sources.
 * @param {ReturnType<typeof directionPlot>} plot @param {Coarray} coarray @param {number[]} doas
 * @param {(doa: number) => number} level @param {number[]} phases of its peaks, the best first
 */
function scanned(plot, coarray, doas, level, phases) {
  const sharp = phases.slice(0, doas.length).flatMap((phase) => directionsOf(coarray, phase));
  const peaks = peaksAtSources(coarray, doas, phases);
  const dots = peaks.map(({ doa }) => SHAPES.dot(plot.x(doa), plot.y(level(doa)), 3.5));
  return { outline: plot.outline(level, sharp), peaks, dots };
}

/**
 * M / ‖E_nᴴ a‖², which is 0 dB where a lies wholly in the noise subspace.
 * @param {ReturnType<typeof directionPlot>} plot @param {ReturnType<typeof sampleOf>} sample
 * @param {number[]} doas
 */
function musicScan(plot, { coarray, nulls }, doas) {
  /** @param {number} doa */
  const level = (doa) => -inDecibels(nulls.at(doa) / coarray.positions.length);
  const { outline, peaks, dots } = scanned(plot, coarray, doas, level, nulls.dips());
  const marks = [plot.filled("cx-under", outline), path("cx-level", outline), path("cx-own", dots)];
  return { peaks, marks };
}

/** @param {Session} session */
export function plainMusic(session) {
  const panel = new Panel("scan", "MUSIC's spectrum", legend({ source: "source" }));

  return panel.drawnBy(() => {
    const { positions, doas } = session.scene;
    const spare = positions.length - doas.length;
    if (spare <= 0) {
      return panel.showNothing(
        "No noise eigenvector is left, so MUSIC has nothing to test a direction against. " +
          `With ${positions.length} sensors it stops at ${counted(positions.length - 1, "source")}.`,
      );
    }
    const sample = sampleOf(session.scene);
    const plot = directionPlot(panel.size, directionAxis(null), 0, CEILING);
    const { peaks, marks } = musicScan(plot, sample, doas);
    const found = new Set(peaks.map(({ source }) => source)).size;
    panel.show(`A spectrum with peaks at ${found} of the sources`, [
      ...plot.parts,
      plot.truths(doas),
      path(
        "cx-source-mark",
        doas.map((doa) => SHAPES.dot(plot.x(doa), plot.top - 12, 4)),
      ),
      ...marks,
    ]);
    panel.say(
      `MUSIC tests each direction against ${counted(spare, "noise eigenvector")}, and has a peak ` +
        `near ${found} of ${counted(doas.length, "source")}.${aboutAliases(sample.coarray, doas)}`,
    );
  });
}

/** @param {Session} session */
export function twoScans(session) {
  const keys = legend({ second: "beam scan", first: "MUSIC", source: "source" });
  const panel = new Panel("scan", "Two scans of one recording", keys);
  // The directions in view, which keep still while the second source moves among them.
  const across = { low: 90, high: -90, unit: "°" };
  function axes() {
    const { positions, doas, snrs, snapshots } = session.scene;
    if (doas[0] < across.low || doas[1] > across.high) {
      across.low = Math.max(-90, -nextTen(25 - doas[0]));
      across.high = Math.min(90, nextTen(doas[1] + 25));
    }
    const tallest = Math.max(...snrs) + inDecibels(positions.length * snapshots) + 5;
    return directionPlot(panel.size, across, 0, Math.max(20, nextTen(tallest)));
  }
  function limits() {
    const [first, second] = session.scene.doas;
    return [Math.min(second, first + 0.1), Math.max(second, Math.min(across.high, WIDEST_DOA))];
  }
  const knob = new Knob(session, panel, {
    name: "Direction of the second source",
    kind: "cx-doas",
    limits,
    step: 0.5,
    valueAt: (x) => axes().valueAt(x),
    set: (doa) => session.edit(() => ({ doas: [session.scene.doas[0], doa] })),
  });

  return panel.drawnBy(() => {
    const { positions, doas } = session.scene;
    const sample = sampleOf(session.scene);
    const { coarray } = sample;
    const plot = axes();
    /** @param {number} doa */
    const power = (doa) => inDecibels(sample.beam.at(doa) / positions.length);
    const beam = scanned(plot, coarray, doas, power, sample.beam.peaks());
    const music = musicScan(plot, sample, doas);
    knob.place([plot.x(doas[1]), plot.top - 14], doas[1], degrees(doas[1]));
    panel.show("The beam scan and MUSIC's spectrum of two sources", [
      ...plot.parts,
      plot.truths(doas),
      path("cx-source-mark", [SHAPES.dot(plot.x(doas[0]), plot.top - 14, 4)]),
      ...music.marks,
      path("cx-bound-line cx-bold", beam.outline),
      path("cx-bound-mark", beam.dots),
    ]);
    const apart = (phaseOf(coarray, doas[1]) - phaseOf(coarray, doas[0])) / beamwidthOf(coarray);
    panel.say(
      `The sources are ${degrees(tidy(doas[1] - doas[0]))} apart: ${fixed(apart, 2)} beamwidths, ` +
        `counted from peak to first null. There the beam scan shows ` +
        `${counted(beam.peaks.length, "peak")}, and MUSIC shows ${music.peaks.length}.` +
        aboutAliases(coarray, doas),
    );
  });
}

/** @param {Coarray} coarray @param {number[]} doas @param {number[][]} chosen roots */
function aboutRoots({ wavenumber }, doas, chosen) {
  const gap = twoDigits(1 - Math.hypot(...chosen[chosen.length - 1]));
  const sines = ascending(chosen.map(([re, im]) => Math.atan2(im, re) / wavenumber));
  const opening =
    doas.length > 1
      ? `The ${doas.length} nearest roots lie within ${gap} of the circle.`
      : `The nearest root lies ${gap} from the circle.`;
  if (sines.some((sine) => Math.abs(sine) > 1)) {
    return `${opening} One phase belongs to no direction.`;
  }
  const estimates = sines.map((sine) => Math.asin(sine) / DEGREE);
  const worst = twoDigits(Math.max(...estimates.map((doa, k) => Math.abs(doa - doas[k]))));
  const listed = new Intl.ListFormat("en").format(estimates.map((doa) => `${fixed(doa, 1)}°`));
  return doas.length > 1
    ? `${opening} Their phases give ${listed}, at worst ${worst}° off.`
    : `${opening} Its phase gives ${listed}, which is ${worst}° off.`;
}

/** @param {Session} session */
export function roots(session) {
  const keys = legend({ simulated: "root", chosen: "chosen", truth: "true phase" });
  const panel = new Panel("roots", "Roots", keys);

  return panel.drawnBy(() => {
    const { width, height } = panel.size;
    const { doas } = session.scene;
    const { coarray, nulls } = sampleOf(session.scene);
    const inner = innerRoots(nulls.coefficients);
    const chosen = inner.slice(0, doas.length);
    const unit = height / 2 / FURTHEST_ROOT;
    /** @param {number} re */
    const x = (re) => width / 2 + unit * re;
    /** @param {number} im */
    const y = (im) => height / 2 - unit * im;
    const others = [...inner.slice(doas.length), ...inner.map(mirrored)].filter(
      ([re, im]) => Math.abs(unit * re) < width / 2 && Math.abs(im) < FURTHEST_ROOT,
    );
    const rays = doas.map((doa) => {
      const phase = phaseOf(coarray, doa);
      return SHAPES.line(x(0), y(0), x(1.4 * Math.cos(phase)), y(1.4 * Math.sin(phase)));
    });
    /** @param {number[][]} points */
    const dots = (points) => points.map(([re, im]) => SHAPES.dot(x(re), y(im), 3.5));
    panel.show("The roots in the complex plane, in pairs about the unit circle", [
      path("cx-sky", [SHAPES.dot(x(0), y(0), unit)]),
      path("cx-grid", [SHAPES.line(0, y(0), width, y(0)), SHAPES.line(x(0), 0, x(0), height)]),
      label("1", x(1) + 7, y(0) + 14),
      label("j", x(0) - 7, y(1) - 6),
      path("cx-truth", rays),
      path("cx-simulated-mark", dots(others)),
      path("cx-simulated-mark cx-own", dots(chosen)),
    ]);
    panel.say(aboutRoots(coarray, doas, chosen));
  });
}
