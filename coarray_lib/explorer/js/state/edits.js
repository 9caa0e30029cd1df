// Moving, adding and removing sensors and sources.

import { range } from "../math/array.js";
import { LIMITS, ascending } from "./scene.js";

/** @import { Session } from "./session.js" */
/** @typedef {"positions" | "doas"} List */

export const WIDEST_DOA = 89.5;

/** @param {Session} session @param {List} list @param {number[]} values @param {number} [pick] */
function replace(session, list, values, pick) {
  session.edit(() =>
    list === "doas" ? { doas: values } : { positions: values, family: undefined },
  );
  const index = session.scene[list].indexOf(pick ?? NaN);
  if (index >= 0) session.picked[list] = index;
}

/** @param {Session} session @param {List} list */
function others(session, list) {
  return session.scene[list].filter((_, i) => i !== session.picked[list]);
}

/**
 * Move the picked one, unless the place is taken or out of reach.
 * @param {Session} session @param {List} list @param {number} to
 */
export function move(session, list, to) {
  const rest = others(session, list);
  const reachable =
    list === "doas"
      ? Math.abs(to) <= WIDEST_DOA
      : rest.every((position) => Math.abs(position - to) <= LIMITS.aperture);
  if (reachable && !session.scene[list].includes(to)) replace(session, list, [...rest, to], to);
}

/**
 * Move the picked one by a step, past any in its way.
 * @param {Session} session @param {List} list @param {number} step
 */
export function nudge(session, list, step) {
  const values = session.scene[list];
  let to = values[session.picked[list]];
  do to = Number((to + step).toFixed(10));
  while (values.includes(to));
  move(session, list, list === "doas" ? Math.max(-WIDEST_DOA, Math.min(WIDEST_DOA, to)) : to);
}

/** @param {Session} session @param {List} list */
export function remove(session, list) {
  replace(session, list, others(session, list));
}

/** @param {Session} session @param {List} list @param {number} at */
export function add(session, list, at = goodPlace(session, list)) {
  replace(session, list, [...session.scene[list], at], at);
}

/**
 * For a source the middle of the widest gap. For a sensor, where it mends the first hole.
 * @param {Session} session @param {List} list
 */
function goodPlace(session, list) {
  const { doas, positions } = session.scene;
  if (list === "doas") {
    const ends = ascending([-75, ...doas, 75]);
    const gaps = ends.slice(1).map((doa, k) => doa - ends[k]);
    const widest = gaps.indexOf(Math.max(...gaps));
    return Math.round(2 * ends[widest] + gaps[widest]) / 2;
  }
  const failed = session.preset?.failed;
  if (failed !== undefined && !positions.includes(failed)) return failed;
  const hole = range(LIMITS.aperture + 2).find((lag) =>
    positions.every((position) => !positions.includes(position + lag)),
  );
  return positions[0] + (hole ?? 1);
}

/** The nearest multiple of a step. @param {number} value @param {number} step */
export function snapped(value, step) {
  return Number((Math.round(value / step) * step).toFixed(10)) + 0;
}
