// What the plots against direction share.

import { range } from "../math/array.js";
import { clipped } from "../math/real.js";
import { ascending } from "../state/scene.js";
import { frame } from "../view/axes.js";
import { SHAPES, curve, path } from "../view/drawing.js";

/** @import { Axis } from "../view/axes.js" */

/**
 * A `frame` of decibels against degrees, with room above it for marks.
 * @param {{width: number, height: number}} size @param {Axis} across
 * @param {number} low @param {number} high
 */
export function directionPlot(size, across, low, high) {
  const axes = frame(size, across, { low, high, unit: " dB" }, { top: 28, left: 50 });
  const { x, valueAt, left, right, top, bottom } = axes;
  /** @param {number} level */
  const y = (level) => axes.y(clipped(level, low, high));
  return {
    ...axes,
    y,
    /**
     * @param {(doa: number) => number} level
     * @param {number[]} sharp peaks and nulls, which may be narrower than a pixel
     */
    outline(level, sharp) {
      const grid = range(Math.floor(right - left) + 1).map((i) => valueAt(left + i));
      const inside = sharp.filter((doa) => doa >= across.low && doa <= across.high);
      return curve(ascending([...grid, ...inside]).map((doa) => [x(doa), y(level(doa))]));
    },
    /** @param {string} kind @param {string[]} outline */
    filled: (kind, outline) => path(kind, [...outline, `V${bottom}H${left}z`]),
    /** @param {number[]} doas */
    truths: (doas) =>
      path(
        "cx-truth",
        doas.map((doa) => SHAPES.line(x(doa), top - 8, x(doa), bottom)),
      ),
  };
}
