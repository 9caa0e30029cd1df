// The beam pattern of one source, over a line of sensors of which one can be dragged.

import { coarrayOf, range } from "../math/array.js";
import { clipped } from "../math/real.js";
import { beamPattern, directionsOf, mainLobe, phaseOf } from "../math/scan.js";
import { counted, degrees, fixed, plain } from "../state/format.js";
import { inDecibels } from "../state/prediction.js";
import { LIMITS } from "../state/scene.js";
import { directionAxis } from "../view/axes.js";
import { SHAPES, label, path } from "../view/drawing.js";
import { Knob } from "../view/knob.js";
import { Panel, legend } from "../view/panel.js";
import { directionPlot } from "./plot.js";

/** @import { Scan } from "../math/scan.js" */
/** @import { Scene } from "../state/scene.js" */
/** @import { Session } from "../state/session.js" */

const DEEPEST = -40; // dB
const LINE_ROOM = 38; // pixels under the plot
const MARGIN = 20;

/** @param {Panel} panel @param {Scene} scene */
function patternPlot({ size }, { positions, spacing, doas }) {
  const room = { width: size.width, height: size.height - LINE_ROOM };
  const plot = directionPlot(room, directionAxis(null), DEEPEST, 0);
  const coarray = coarrayOf(positions, spacing);
  const pattern = beamPattern(coarray, doas[0]);
  /** @param {Scan} scan */
  function outlineOf(scan) {
    const phases = [...scan.dips(), ...scan.peaks()];
    const sharp = phases.flatMap((phase) => directionsOf(scan.coarray, phase));
    return plot.outline((doa) => inDecibels(scan.at(doa)), sharp);
  }
  const outline = outlineOf(pattern);
  const marks = [
    plot.truths(doas),
    path("cx-level", outline),
    path("cx-source-mark", [SHAPES.dot(plot.x(doas[0]), plot.top, 3.5)]),
  ];
  /** A text above the plot, which keeps within it. @param {string} text @param {number} doa */
  function note(text, doa, kind = "cx-tag") {
    const half = 3.5 * text.length;
    const x = clipped(plot.x(doa), half, size.width - half);
    return label(text, x, plot.top - 15, `cx-middle ${kind}`);
  }
  return { ...plot, coarray, pattern, outlineOf, outline, marks, note };
}

/** The line under a pattern. @param {Panel} panel @param {() => number} length in any unit */
function sensorLine(panel, length) {
  const pitch = () => (panel.size.width - 2 * MARGIN) / length();
  /** @param {number} place */
  const point = (place) => [MARGIN + place * pitch(), panel.size.height - 14];
  return {
    point,
    /** @param {number} x */
    placeAt: (x) => (x - MARGIN) / pitch(),
    /** @param {number[]} places of the sensors @param {number[]} free places that one could have */
    marks(places, free = []) {
      const [left, y] = point(0);
      const closest = Math.min(...places.slice(1).map((place, m) => place - places[m]));
      const width = clipped(closest * pitch() - 2, 1.5, 8);
      const ticks = free.map((place) =>
        SHAPES.line(point(place)[0], y - 3, point(place)[0], y + 3),
      );
      return [
        path("cx-axis", [SHAPES.line(left, y, point(length())[0], y), ...ticks]),
        path(
          "cx-own",
          places.map((place) => SHAPES.box(point(place)[0] - width / 2, y - 6, width, 12)),
        ),
      ];
    },
  };
}

/** @param {Session} session */
export function beamwidth(session) {
  const panel = new Panel("pattern", "The beam pattern", legend({ source: "source" }));
  const gap = () => session.scene.positions[1] - session.scene.positions[0];
  const most = () => Math.min(LIMITS.sensors, Math.floor(LIMITS.aperture / gap()) + 1);
  const line = sensorLine(panel, () => most() - 1);
  const last = new Knob(session, panel, {
    name: "Number of sensors",
    kind: "cx-positions",
    limits: () => [2, most()],
    step: 1,
    valueAt: line.placeAt,
    set(count) {
      const positions = range(Math.round(count)).map((m) => m * gap());
      session.edit(() => ({ positions, family: undefined }));
    },
  });

  return panel.drawnBy(() => {
    const { positions, doas } = session.scene;
    const M = positions.length;
    const plot = patternPlot(panel, session.scene);
    const [low, high] = mainLobe(plot.coarray, doas[0]);
    const [from, to] = [low, high].map((doa) => plot.x(clipped(doa, -90, 90)));
    const width = Number.isFinite(high - low) ? `${fixed(high - low, 1)}°` : "";
    last.place(line.point(M - 1), M, counted(M, "sensor"));
    panel.show(`The beam pattern of ${M} sensors`, [
      ...plot.parts,
      path("cx-band", [SHAPES.box(from, plot.top - 9, to - from, plot.bottom - plot.top + 9)]),
      path("cx-front", [SHAPES.line(from, plot.top - 9, to, plot.top - 9)]),
      plot.note(width, doas[0]),
      ...plot.marks,
      ...line.marks(range(M), range(most())),
    ]);
    panel.say(
      width
        ? `With ${M} sensors the main lobe is ${width} wide from null to null: two beamwidths. ` +
            "The longer the array, the narrower its beam."
        : `With ${M} sensors the main lobe runs on to ${high > 90 ? "" : "−"}90° without a null.`,
    );
  });
}

/** @param {Session} session */
export function grating(session) {
  const keys = legend({ source: "source", alias: "grating lobe" });
  const panel = new Panel("pattern", "The beam pattern", keys);
  let least = 0.25;
  let most = 2;
  const line = sensorLine(panel, () => most);
  const last = new Knob(session, panel, {
    name: "Spacing",
    kind: "cx-positions",
    limits: () => [least, most],
    step: 0.05,
    valueAt: line.placeAt,
    set: (spacing) => session.edit(() => ({ spacing })),
  });

  return panel.drawnBy(() => {
    const { positions, spacing, doas } = session.scene;
    const [doa] = doas;
    least = Math.min(least, spacing);
    most = Math.max(most, spacing);
    const plot = patternPlot(panel, session.scene);
    const { coarray } = plot;
    const alike = directionsOf(coarray, phaseOf(coarray, doa));
    const lobes = alike.filter((each) => Math.abs(each - doa) > 1e-4);
    const words = `${plain(spacing)} wavelength${spacing === 1 ? "" : "s"}`;
    const named = lobes.length > 4 ? [] : lobes.map((lobe) => `${fixed(lobe, 0)}°`);
    last.place(line.point(spacing), spacing, words);
    panel.show(`A beam pattern with ${counted(lobes.length, "grating lobe")}`, [
      ...plot.parts,
      plot.filled("cx-under", plot.outline),
      ...plot.marks,
      path(
        "cx-theorem-mark",
        lobes.map((lobe) => SHAPES.diamond(plot.x(lobe), plot.top, 5.5)),
      ),
      plot.note(degrees(doa), doa),
      ...named.map((text, i) => plot.note(text, lobes[i], "cx-tag cx-alias")),
      ...line.marks(positions.map((each) => ((each - positions[0]) / coarray.aperture) * spacing)),
    ]);
    const first = (2 * Math.PI * spacing) / (coarray.wavenumber + Math.abs(phaseOf(coarray, doa)));
    panel.say(
      lobes.length
        ? `At a spacing of ${words}, the array cannot tell the source from ` +
            `${counted(lobes.length, "other direction")}. Such a false peak is a grating lobe.`
        : `At a spacing of ${words}, only the source's direction gives a full peak. ` +
            `The first grating lobe comes at a spacing of ${fixed(first, 2)}.`,
    );
  });
}

/** The direction and level in dB of the highest point outside the main lobe. @param {Scan} pattern @param {number} doa */
export function highestSidelobe(pattern, doa) {
  const [low, high] = mainLobe(pattern.coarray, doa);
  const peaks = pattern.peaks().flatMap((phase) => directionsOf(pattern.coarray, phase));
  return [...peaks, -90, 90]
    .filter((each) => each < low || each > high)
    .map((each) => ({ doa: each, level: inDecibels(pattern.at(each)) }))
    .sort((a, b) => b.level - a.level)
    .at(0);
}

/** @param {Session} session */
export function thinning(session) {
  const keys = legend({ first: "these sensors", filled: "every place filled" });
  const panel = new Panel("pattern", "The beam pattern", keys);
  /** From the first sensor. */
  const places = () => session.scene.positions.map((each) => each - session.scene.positions[0]);
  const length = () => Math.max(...places());
  const picked = () => clipped(session.picked.positions, 1, places().length - 2);
  const line = sensorLine(panel, length);

  /** A drag waits at a place that is taken, and a key steps over it. @param {number} wanted */
  function moveTo(wanted) {
    const { positions } = session.scene;
    const from = places()[picked()];
    let to = Math.round(wanted);
    while (!session.dragging && to !== from && places().includes(to)) to += Math.sign(to - from);
    if (to < 0 || to > length() || places().includes(to)) return session.redraw();
    const moved = positions.map((each, m) => (m === picked() ? positions[0] + to : each));
    session.edit(() => ({ positions: moved, family: undefined }));
    session.picked.positions = places().indexOf(to);
  }
  const sensor = new Knob(session, panel, {
    name: "Place of an inner sensor",
    kind: "cx-positions",
    limits: () => [1, length() - 1],
    step: 1,
    valueAt: line.placeAt,
    set: moveTo,
  });

  return panel.drawnBy(() => {
    const { positions, spacing, doas } = session.scene;
    const plot = patternPlot(panel, session.scene);
    const all = range(length() + 1);
    const filled = beamPattern(coarrayOf(all, spacing), doas[0]);
    const own = highestSidelobe(plot.pattern, doas[0]);
    const best = highestSidelobe(filled, doas[0]);
    const place = places()[picked()];
    sensor.place(line.point(place), place, `position ${plain(positions[picked()])}`);
    const y = plot.y(own?.level ?? 0);
    panel.show(`The beam pattern of ${positions.length} sensors, over that of ${all.length}`, [
      ...plot.parts,
      plot.filled("cx-filled", plot.outlineOf(filled)),
      ...plot.marks,
      path("cx-floor-line", own ? [SHAPES.line(plot.left, y, plot.right, y)] : []),
      path("cx-theorem-mark", own ? [SHAPES.diamond(plot.x(own.doa), y, 5.5)] : []),
      plot.note(own ? `${fixed(own.level, 1)} dB` : "", own?.doa ?? 0, "cx-tag cx-alias"),
      ...line.marks(places(), all),
    ]);
    /** @param {typeof own} lobe */
    const height = (lobe) =>
      lobe ? `the highest sidelobe is at ${fixed(lobe.level, 1)} dB` : "there is no sidelobe";
    panel.say(
      `With sensors at ${positions.map(plain).join(", ")}, ${height(own)}. ` +
        `With all ${all.length} places filled, ${height(best)}.`,
    );
  });
}
