// One source, and the delays and phases with which its wave reaches the sensors.

import { DEGREE, coarrayOf, range, steering } from "../math/array.js";
import { WIDEST_DOA } from "../state/edits.js";
import { degrees, fixed, plain } from "../state/format.js";
import { frame } from "../view/axes.js";
import { SHAPES, curve, label, path } from "../view/drawing.js";
import { Knob } from "../view/knob.js";
import { Panel, legend } from "../view/panel.js";
import { CLOSEST_FRONTS, segment, skyOver } from "../view/sky.js";

/** @import { Scene } from "../state/scene.js" */
/** @import { Session } from "../state/session.js" */

/**
 * A sky whose one source can be dragged. Its `marks` also put the source in its place.
 * @param {Session} session @param {Panel} panel @param {() => number} ground
 */
function skyWithSource(session, panel, ground) {
  const sky = skyOver(panel, ground);
  const source = new Knob(session, panel, {
    name: "Direction of the source",
    kind: "cx-doas",
    limits: () => [-Math.floor(WIDEST_DOA), Math.floor(WIDEST_DOA)],
    step: 1,
    valueAt: sky.doaAt,
    set: (doa) => session.edit(() => ({ doas: [doa] })),
  });
  function marks() {
    const [doa] = session.scene.doas;
    source.place(sky.point(doa), doa, degrees(doa));
    return [
      ...sky.dome(),
      path("cx-axis", [segment(sky.point(-90), sky.point(90))]),
      path("cx-ray", [segment(sky.point(doa), sky.point(0, 0))]),
      sky.tag(doa),
    ];
  }
  return { ...sky, marks };
}

/** @param {number} x @param {number} y */
const sensorAt = (x, y, width = 10) => SHAPES.box(x - width / 2, y - 6, width, 12);

/** The distance between the first two sensors, in wavelengths. @param {Scene} scene */
const gapOf = ({ positions, spacing }) => (positions[1] - positions[0]) * spacing;

/** How far the second sensor is ahead of the first, in wavelengths. @param {Scene} scene */
const leadOf = (scene) => gapOf(scene) * Math.sin(scene.doas[0] * DEGREE);

/** @param {Session} session */
export function extraPath(session) {
  const keys = legend({ front: "wavefronts", extra: "extra path" });
  const panel = new Panel("waves", "The wave", keys);
  const ground = () => panel.size.height - 22;
  const sky = skyWithSource(session, panel, ground);

  return panel.drawnBy(() => {
    const { scene } = session;
    const [doa] = scene.doas;
    const y = ground();
    const gap = 0.8 * sky.radius();
    const first = (panel.size.width - gap) / 2;
    const second = first + gap;
    const [near, far] = doa < 0 ? [first, second] : [second, first];
    const wavelength = gap / gapOf(scene);
    const apart = Math.ceil((4 * CLOSEST_FRONTS) / wavelength) / 4; // wavelengths
    const extra = gap * Math.abs(Math.sin(doa * DEGREE));
    const corner = [far + extra * Math.sin(doa * DEGREE), y - extra * Math.cos(doa * DEGREE)];
    panel.show(`Wavefronts from ${degrees(doa)} cross two sensors`, [
      ...sky.marks(),
      path("cx-crest", sky.fronts(doa, apart * wavelength, near)),
      path("cx-front", [segment([near, y], corner)]),
      path("cx-extra", [segment([far, y], corner)]),
      path("cx-own", [sensorAt(first, y)]),
      path("cx-bound-mark", [sensorAt(second, y)]),
      label("sensor 1", first, y + 20),
      label("sensor 2", second, y + 20),
    ]);
    const product = `${plain(gapOf(scene))} sin ${degrees(Math.abs(doa))}`;
    panel.say(
      `The extra path is ${product} = ${fixed(Math.abs(leadOf(scene)), 2)} wavelengths. ` +
        `The fronts are drawn ${plain(apart)} apart.`,
    );
  });
}

/** @param {Session} session */
export function sinusoids(session) {
  const keys = legend({ first: "sensor 1", second: "sensor 2" });
  const panel = new Panel("waves", "What they hear", keys);

  return panel.drawnBy(() => {
    const lead = leadOf(session.scene);
    const seen = lead - Math.round(lead);
    const { x, y, right, bottom, parts } = frame(
      panel.size,
      { low: -1, high: 1, step: 0.5 },
      { low: -1.35, high: 1.35, bare: true },
      { left: 12 },
    );
    const times = range(161).map((i) => i / 80 - 1);
    /** @param {number} shift */
    const wave = (shift) => curve(times.map((t) => [x(t), y(Math.cos(2 * Math.PI * (t + shift)))]));
    /** @param {number} turns */
    const phase = (turns) => `${fixed(360 * Math.abs(turns), 0)}°`;
    const crests = [0, -seen].map((t) => SHAPES.line(x(t), y(1.15), x(t), bottom));
    panel.show(`Two sinusoids, ${phase(seen)} apart`, [
      ...parts,
      label("time, in periods", right, bottom - 5, "cx-end"),
      path("cx-ray", crests),
      path("cx-level cx-bold", wave(0)),
      path("cx-bound-line cx-bold", wave(lead)),
      path("cx-extra", [SHAPES.line(x(0), y(1.15), x(-seen), y(1.15))]),
      label(phase(seen), x(-seen / 2), y(1.15) - 8, "cx-middle cx-tag"),
    ]);
    /** @param {number} turns */
    const offset = (turns) => `${phase(turns)} ${turns < 0 ? "behind" : "ahead"}`;
    const alike = Math.abs(lead) > 0.5 ? ` That looks the same as ${offset(seen)}.` : "";
    panel.say(
      lead
        ? `A wavelength is 360° of phase, so sensor 2 is ${offset(lead)}.${alike}`
        : "Both hear the same sinusoid, with 0° of phase between them.",
    );
  });
}

/** a(θ). @param {Scene} scene */
function steeringOf({ positions, spacing, doas }) {
  return steering(coarrayOf(positions, spacing).places, doas[0] * DEGREE);
}

/** @param {Session} session */
export function dials(session) {
  const panel = new Panel("waves", "The phase at each sensor");
  const ground = () => panel.size.height - 50;
  const sky = skyWithSource(session, panel, ground);

  return panel.drawnBy(() => {
    const { positions, spacing, doas } = session.scene;
    const a = steeringOf(session.scene);
    const M = positions.length;
    const y = ground();
    // The dials stand evenly, since those of close sensors would overlap.
    const cell = (2 * sky.radius()) / M;
    const r = Math.min(17, 0.45 * cell);
    const centres = range(M).map((m) => panel.size.width / 2 + (m - (M - 1) / 2) * cell);
    const level = y + 14 + r;
    const pitch = (cell * (M - 1)) / (positions[M - 1] - positions[0]);
    const sensors = positions.map((position) => centres[0] + pitch * (position - positions[0]));
    const hands = centres.map((x, m) =>
      SHAPES.arrow(x, level, x + r * a.re[m], level - r * a.im[m]),
    );
    panel.show(`${M} dials, each with the phase of one sensor`, [
      ...sky.marks(),
      path("cx-crest", sky.fronts(doas[0], pitch / spacing / 2, sensors[0])),
      path(
        "cx-axis",
        sensors.map((x, m) => SHAPES.line(x, y, centres[m], level - r)),
      ),
      path(
        "cx-own",
        sensors.map((x) => sensorAt(x, y, Math.max(2, Math.min(10, pitch - 2)))),
      ),
      path(
        "cx-sky",
        centres.map((x) => SHAPES.dot(x, level, r)),
      ),
      path("cx-level cx-bold", hands),
    ]);
    const even = coarrayOf(positions).factor * (M - 1) === positions[M - 1] - positions[0];
    const turn = `${fixed(360 * leadOf(session.scene), 0)}°`;
    const where = even ? "From each sensor to the next" : "From the first sensor to the second";
    panel.say(`${where}, the arrow turns by ${turn}. The ${M} arrows are the steering vector.`);
  });
}

/** @param {Session} session */
export function chain(session) {
  const panel = new Panel("waves", "Head to tail", legend({ first: "arrows", extra: "their sum" }));

  return panel.drawnBy(() => {
    const { width, height } = panel.size;
    const a = steeringOf(session.scene);
    const M = a.re.length;
    const re = [0];
    const im = [0];
    for (let m = 0; m < M; m++) {
      re.push(re[m] + a.re[m]);
      im.push(im[m] + a.im[m]);
    }
    // An even array's chain is never taller than this, so its arrows keep their length in a drag.
    const tallest = Math.max(0.75 * M, Math.max(...im) - Math.min(...im));
    const unit = Math.min((width - 30) / M, (height - 16) / tallest);
    /** @param {number[]} values */
    const centred = (values) =>
      values.map((value) => unit * (value - (Math.min(...values) + Math.max(...values)) / 2));
    const x = centred(re).map((offset) => width / 2 + offset);
    const y = centred(im).map((offset) => height / 2 - offset);
    const sum = Math.hypot(re[M], im[M]);
    panel.show(`${M} arrows laid head to tail, whose sum has the length ${fixed(sum, 2)}`, [
      path("cx-extra cx-sum", [SHAPES.arrow(x[0], y[0], x[M], y[M])]),
      path(
        "cx-level cx-bold",
        range(M).map((m) => SHAPES.arrow(x[m], y[m], x[m + 1], y[m + 1])),
      ),
      path("cx-own", [SHAPES.dot(x[0], y[0], 3)]),
    ]);
    panel.say(
      `They add up to ${fixed(sum, 2)}, of a possible ${M}. So a beam to broadside, 0°, hears ` +
        `${fixed(100 * (sum / M) ** 2, 0)}% of the power.`,
    );
  });
}
