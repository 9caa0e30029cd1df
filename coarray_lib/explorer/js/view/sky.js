// The half circle of directions over a line of sensors, and the wavefronts that cross it.

import { DEGREE } from "../math/array.js";
import { degrees } from "../state/format.js";
import { multiples } from "./axes.js";
import { SHAPES, label, path } from "./drawing.js";

/** @import { Panel } from "./panel.js" */

export const CLOSEST_FRONTS = 16; // pixels

/** @param {number[]} from @param {number[]} to */
export function segment(from, to) {
  return SHAPES.line(from[0], from[1], to[0], to[1]);
}

/** @param {Panel} panel @param {() => number} ground the y of the sensors */
export function skyOver(panel, ground) {
  const middle = () => panel.size.width / 2;
  const radius = () => Math.min(middle() - 14, ground() - 30);

  /** A point `along` the direction of a source and `across` it. @param {number} doa */
  function point(doa, along = radius(), across = 0) {
    const sin = Math.sin(doa * DEGREE);
    const cos = Math.cos(doa * DEGREE);
    return [middle() + along * sin + across * cos, ground() - along * cos + across * sin];
  }

  /** @param {number} x @param {number} y */
  function doaAt(x, y) {
    return Math.atan2(x - middle(), ground() - y) / DEGREE;
  }

  function dome() {
    const R = radius();
    const ticks = multiples(-80, 80, 10).map((doa) => segment(point(doa), point(doa, R - 5)));
    return [
      path("cx-sky", [`M${point(-90)}A${R},${R} 0 0 1 ${point(90)}`]),
      path("cx-axis", ticks),
    ];
  }

  /**
   * Wavefronts so many pixels apart, or a multiple of that if they would crowd.
   * @param {number} doa @param {number} pixels @param {number} through the x at which one is grounded
   */
  function fronts(doa, pixels, through = middle()) {
    const R = radius();
    const apart = pixels * Math.ceil(CLOSEST_FRONTS / pixels);
    const sin = Math.sin(doa * DEGREE);
    const cos = Math.cos(doa * DEGREE);
    const shift = (through - middle()) * sin;
    return multiples(-R - shift, R - shift, apart).map((distance) => {
      const along = shift + distance;
      const half = Math.sqrt(Math.max(R * R - along * along, 0));
      // How far the front runs, on its downhill side, before it meets the line of sensors.
      const run = Math.min(half, (along * cos) / (Math.abs(sin) || 1e-9));
      const side = sin < 0 ? -1 : 1;
      return run <= -half
        ? ""
        : segment(point(doa, along, -side * half), point(doa, along, side * run));
    });
  }

  /** A source's direction, written outside the arc. @param {number} doa */
  function tag(doa) {
    const [x, y] = point(doa, radius() + 22);
    const room = 5 + 4 * degrees(doa).length;
    return label(
      degrees(doa),
      Math.max(room, Math.min(panel.size.width - room, x + (x - middle()) / 25)),
      y + 4 - 22 * Math.sin(doa * DEGREE) ** 8,
      "cx-middle cx-tag",
    );
  }

  return { radius, point, doaAt, dome, fronts, tag };
}
