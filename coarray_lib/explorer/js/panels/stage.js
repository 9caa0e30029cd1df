// The scene itself: sources on a half circle, and the waves of one of them reaching the sensors.

import { DEGREE, range } from "../math/array.js";
import { WIDEST_DOA, snapped } from "../state/edits.js";
import { counted, degrees } from "../state/format.js";
import { multiples } from "../view/axes.js";
import { SHAPES, label, path } from "../view/drawing.js";
import { Handles } from "../view/handles.js";
import { Panel, legend } from "../view/panel.js";
import { Ruler } from "./ruler.js";

/** @import { Session } from "../state/session.js" */

/** @param {Session} session */
export function stage(session) {
  const panel = new Panel("stage", "The scene", legend({ source: "source", sensor: "sensor" }));
  const ruler = new Ruler(session, panel);
  const radius = () => Math.min(panel.size.width / 2 - 14, ruler.y - 30);

  /** A point `along` the direction of a source and `across` it. @param {number} doa */
  function point(doa, along = radius(), across = 0) {
    const [sin, cos] = [Math.sin(doa * DEGREE), Math.cos(doa * DEGREE)];
    return [
      panel.size.width / 2 + along * sin + across * cos,
      ruler.y - along * cos + across * sin,
    ];
  }
  /** @param {number[]} from @param {number[]} to */
  const segment = (from, to) => SHAPES.line(from[0], from[1], to[0], to[1]);

  /** @param {number} x @param {number} y */
  function doaAt(x, y) {
    const doa = Math.atan2(x - panel.size.width / 2, ruler.y - y) / DEGREE;
    return Math.max(-WIDEST_DOA, Math.min(WIDEST_DOA, snapped(doa, 0.5)));
  }
  const sources = new Handles(session, panel, "doas", doaAt);
  sources.addOnClick((x, y) => {
    const distance = Math.hypot(x - panel.size.width / 2, ruler.y - y);
    return Math.abs(distance - radius()) < 18 && y <= ruler.y - 18 ? point(doaAt(x, y)) : null;
  });

  /** Crests a wavelength apart, or a few wavelengths if they would crowd. @param {number} doa */
  function crests(doa) {
    const R = radius();
    const apart = 2 * ruler.pitch * Math.ceil(8 / ruler.pitch);
    const [sin, cos] = [Math.sin(doa * DEGREE), Math.cos(doa * DEGREE)];
    const count = Math.floor(R / apart);
    return range(2 * count + 1).map((i) => {
      const along = (i - count) * apart;
      const half = Math.sqrt(Math.max(R * R - along * along, 0));
      // How far the crest runs, on its downhill side, before it meets the line of sensors.
      const ground = Math.min(half, (along * cos) / (Math.abs(sin) || 1e-9));
      const side = sin < 0 ? -1 : 1;
      return ground <= -half
        ? ""
        : segment(point(doa, along, -side * half), point(doa, along, side * ground));
    });
  }

  return panel.drawnBy(() => {
    const { doas, positions } = session.scene;
    const picked = doas[session.picked.doas];
    const line = ruler.draw();
    const R = radius();
    const [tagX, tagY] = point(picked, R + 22);
    const tagRoom = 5 + 4 * degrees(picked).length;
    sources.layer.classList.toggle("cx-crowded", doas.length > 16);
    sources.place(doas.map((doa) => point(doa)));
    panel.show(`${counted(doas.length, "source")} above ${counted(positions.length, "sensor")}`, [
      path("cx-sky", [`M${point(-90)}A${R},${R} 0 0 1 ${point(90)}`]),
      path("cx-crest", crests(picked)),
      path(
        "cx-axis",
        multiples(-80, 80, 10).map((doa) => segment(point(doa), point(doa, R - 5))),
      ),
      path(
        "cx-ray",
        doas.map((doa) => segment(point(doa), point(0, 0))),
      ),
      path("cx-ray cx-picked", [segment(point(picked), point(0, 0))]),
      ...multiples(-60, 60, 30).map((doa) => {
        const [x, y] = point(doa, R - 24);
        return label(degrees(doa), x, y + 4, "cx-middle cx-on-sky");
      }),
      label(
        degrees(picked),
        Math.max(
          tagRoom,
          Math.min(panel.size.width - tagRoom, tagX + (tagX - panel.size.width / 2) / 25),
        ),
        tagY + 4 - 22 * Math.sin(picked * DEGREE) ** 8,
        "cx-middle cx-tag",
      ),
      ...line,
    ]);
    panel.say("Drag a source or a sensor. Positions are in half wavelengths.");
  });
}
