// The scene itself: sources on a half circle, and the waves of one of them reaching the sensors.

import { DEGREE } from "../math/array.js";
import { WIDEST_DOA, snapped, withPickedSnr } from "../state/edits.js";
import { counted, degrees, plain } from "../state/format.js";
import { LIMITS } from "../state/scene.js";
import { multiples } from "../view/axes.js";
import { SNR_RANGE } from "../view/controls.js";
import { SHAPES, label, path } from "../view/drawing.js";
import { Handles } from "../view/handles.js";
import { Knob } from "../view/knob.js";
import { Panel, legend } from "../view/panel.js";
import { segment, skyOver } from "../view/sky.js";
import { Ruler } from "./ruler.js";

/** @import { Session } from "../state/session.js" */

// Pixels from the centre to the lowest SNR on a ray, and from the highest to the arc.
const SNR_START = 40;

/** @param {Session} session */
export function stage(session) {
  const keys = legend({ source: "source", power: "its power", sensor: "sensor" });
  const panel = new Panel("stage", "The scene", keys);
  const ruler = new Ruler(session, panel);
  const sky = skyOver(panel, () => ruler.y);
  const { radius, point } = sky;

  /** @param {number} x @param {number} y */
  function doaAt(x, y) {
    return Math.max(-WIDEST_DOA, Math.min(WIDEST_DOA, snapped(sky.doaAt(x, y), 0.5)));
  }
  const sources = new Handles(session, panel, "doas", doaAt);
  sources.addOnClick((x, y) => {
    const distance = Math.hypot(x - panel.size.width / 2, ruler.y - y);
    return Math.abs(distance - radius()) < 18 && y <= ruler.y - 18 ? point(doaAt(x, y)) : null;
  });

  // A source's SNR is a point on its ray, the further out the stronger.
  const [lowest, highest] = SNR_RANGE;
  const pixelsPerDb = () => Math.max(radius() - 2 * SNR_START, 40) / (highest - lowest);
  /** @param {number} doa @param {number} snr */
  function powerPoint(doa, snr) {
    const above = Math.max(lowest, Math.min(highest, snr)) - lowest;
    return point(doa, SNR_START + above * pixelsPerDb());
  }
  /** @param {number} x @param {number} y */
  function snrAt(x, y) {
    const theta = session.scene.doas[session.picked.doas] * DEGREE;
    const along = (x - panel.size.width / 2) * Math.sin(theta) + (ruler.y - y) * Math.cos(theta);
    return lowest + (along - SNR_START) / pixelsPerDb();
  }
  const power = new Knob(session, panel, {
    name: "Power of the picked source",
    kind: "cx-power",
    limits: () => [-LIMITS.snr, LIMITS.snr],
    step: 1,
    valueAt: snrAt,
    set: (snr) => session.edit(() => withPickedSnr(session, snr)),
  });

  /** The marks of all powers, and the figure of the picked one beside its knob. */
  function powers() {
    const { doas, snrs } = session.scene;
    const k = session.picked.doas;
    const points = doas.map((doa, i) => powerPoint(doa, snrs[i]));
    const [x, y] = points[k];
    const text = `${plain(snrs[k])} dB`;
    const aside = (doas[k] < 0 ? -1 : 1) * (14 + 4 * text.length);
    const steep = Math.abs(doas[k]) < 55;
    const [tagX, tagY] = steep ? [x + aside, y + 6] : [x, y - 14];
    const diamonds = points.map((each) => SHAPES.diamond(each[0], each[1], 3.5));
    power.place(points[k], snrs[k], text);
    return [path("cx-power-mark", diamonds), label(text, tagX, tagY, "cx-middle cx-on-sky cx-tag")];
  }

  return panel.drawnBy(() => {
    const { doas, positions, spacing } = session.scene;
    const picked = doas[session.picked.doas];
    const line = ruler.draw();
    const R = radius();
    sources.layer.classList.toggle("cx-crowded", doas.length > 16);
    sources.place(doas.map((doa) => point(doa)));
    panel.show(`${counted(doas.length, "source")} above ${counted(positions.length, "sensor")}`, [
      ...sky.dome(),
      path("cx-crest", sky.fronts(picked, ruler.pitch / spacing)),
      path(
        "cx-ray",
        doas.map((doa) => segment(point(doa), point(0, 0))),
      ),
      path("cx-ray cx-picked", [segment(point(picked), point(0, 0))]),
      ...multiples(-60, 60, 30).map((doa) => {
        const [x, y] = point(doa, R - 24);
        return label(degrees(doa), x, y + 4, "cx-middle cx-on-sky");
      }),
      sky.tag(picked),
      ...powers(),
      ...line,
    ]);
    const unit = spacing === 0.5 ? "half wavelengths" : `steps of ${plain(spacing)} wavelengths`;
    panel.say(`Drag a source, its power or a sensor. Positions are in ${unit}.`);
  });
}
