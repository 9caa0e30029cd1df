// The sliders, counters and menus.

import { readArray, readCount, readNumber } from "../state/address.js";
import { add, remove, withPickedSnr, withSnr } from "../state/edits.js";
import { degrees, tidy } from "../state/format.js";
import { LIMITS, equalPowers, evenly, weakestSnr } from "../state/scene.js";
import { multiples } from "./axes.js";
import { button, html, setText, withAttributes } from "./dom.js";

/** @import { List } from "../state/edits.js" */
/** @import { Scene } from "../state/scene.js" */
/** @import { Session } from "../state/session.js" */
/** @import { Part } from "./panel.js" */

const ARRAYS = {
  "The paper's three": {
    "coprime:3,5": "Co-prime",
    "nested:4,6": "Nested",
    "mra:10": "Min. redundancy",
  },
  "Others of ten sensors": {
    "ula:10": "Uniform",
    "wichmann:10": "Wichmann",
    "super-nested:5,5": "Super nested",
    "thinned-coprime:4,5": "Thinned co-prime",
  },
  Smaller: {
    "mra:4": "Min. redundancy, 4",
    "ula:4": "Uniform, 4",
    "nested:3,3": "Nested, 6",
    "coprime:2,3": "Co-prime, 6",
  },
};
const LEADS = [10, 15, 20, 30, 50, 70];
export const SNR_RANGE = [-20, 60];

/** @param {string} name @param {Node[]} inputs */
function field(name, ...inputs) {
  return html("div", { class: "cx-field" }, html("span", {}, name), html("div", {}, ...inputs));
}

/**
 * A slider over `stops`, with a box for any other value.
 * @param {Session} session @param {string} name @param {number[]} stops
 * @param {(scene: Scene) => number} read @param {(value: number) => Partial<Scene>} write
 * @param {object} options
 * @param {() => string} [options.title] in the place of `name`, where it follows the scene
 * @param {typeof readNumber} [options.parse] reads what is typed
 * @param {() => number} [options.used] how many of the stops, where that follows the scene
 * @returns {Part}
 */
export function slider(session, name, stops, read, write, options = {}) {
  const { title, parse = readNumber, used } = options;
  const track = html("input", { type: "range", min: 0, max: stops.length - 1, "aria-label": name });
  const box = html("input", { type: "text", "aria-label": `${name}, as a number` });
  track.addEventListener("input", () => session.edit(() => write(stops[track.valueAsNumber])));
  let typing = false;
  box.addEventListener("input", () => (typing = true));
  box.addEventListener("blur", () => (typing = false));
  box.addEventListener("change", () => {
    typing = false;
    session.edit(() => write(parse(box.value, name)));
  });
  const element = field(name, track, box);
  element.classList.add("cx-wide");
  function update() {
    const value = read(session.scene);
    if (title) setText(element.children[0], title());
    if (used) withAttributes(track, { max: used() - 1 });
    const distances = stops.map((stop) => Math.abs(stop - value));
    track.valueAsNumber = distances.indexOf(Math.min(...distances));
    track.setAttribute("aria-valuetext", String(value));
    if (!typing && box.value !== String(value)) box.value = String(value);
  }
  return { element, update };
}

/**
 * For a slider whose every step changes the geometry: while it is held, the panels save work as they
 * do in a drag.
 * @param {Session} session @param {Part} part
 */
function asDrag(session, part) {
  const track = part.element.querySelector("[type=range]");
  track?.addEventListener("pointerdown", () => (session.dragging = true));
  for (const end of ["pointerup", "pointercancel", "pointerleave"]) {
    track?.addEventListener(end, () => session.dragging && session.endDrag());
  }
  return part;
}

/** It moves all sources together. @param {Session} session */
export function snrSlider(session, [low, high] = SNR_RANGE) {
  const stops = multiples(low, high, 1);
  const title = () => (equalPowers(session.scene) ? "SNR (dB)" : "SNR of the weakest (dB)");
  return slider(session, "SNR (dB)", stops, weakestSnr, (snr) => withSnr(session.scene, snr), {
    title,
  });
}

/** The SNR of the picked source alone. @param {Session} session */
export function powerSlider(session) {
  const stops = multiples(SNR_RANGE[0], SNR_RANGE[1], 1);
  const title = () => `Source at ${degrees(session.scene.doas[session.picked.doas])} alone (dB)`;
  const part = slider(
    session,
    "Picked source (dB)",
    stops,
    ({ snrs }) => snrs[session.picked.doas],
    (snr) => withPickedSnr(session, snr),
    { title },
  );
  return asDrag(session, part);
}

/** @param {Session} session */
export function spacingSlider(session) {
  const part = slider(
    session,
    "Spacing (wavelengths)",
    multiples(0.1, 1.5, 0.05).map(tidy),
    (scene) => scene.spacing,
    (spacing) => ({ spacing }),
  );
  return asDrag(session, part);
}

/** @param {Session} session */
export function snapshotSlider(session, [least, most] = [10, 100000]) {
  const decades = [1, 10, 100, 1000, 10000].flatMap((by) => LEADS.map((lead) => lead * by));
  const stops = [3, 5, 7, ...decades].filter((stop) => stop >= least && stop <= most);
  return slider(
    session,
    "Snapshots",
    stops,
    (scene) => scene.snapshots,
    (snapshots) => ({ snapshots }),
    { parse: readCount },
  );
}

/** For two sources, which keep their centre. @param {Session} session */
export function separationSlider(session) {
  /** @param {number} separation */
  function apart(separation) {
    const { doas } = session.scene;
    const center = (doas[0] + doas[doas.length - 1]) / 2;
    return { doas: [tidy(center - separation / 2), tidy(center + separation / 2)] };
  }
  const stops = multiples(0.1, 3, 0.05).map(tidy);
  return slider(
    session,
    "Separation (°)",
    stops,
    ({ doas }) => tidy(doas[doas.length - 1] - doas[0]),
    apart,
  );
}

/**
 * Sources of equal power, spread evenly over ±60°.
 * @param {Session} session @param {() => number} most where the track ends
 */
export function spreadSlider(session, most = () => 20) {
  /** @param {number} count */
  function spread(count) {
    const allowed = Math.max(1, Math.min(Math.round(count), LIMITS.sources));
    const doas = allowed > 1 ? evenly(-60, 60, allowed, 1) : [0];
    return { doas, snrs: [weakestSnr(session.scene)] };
  }
  const stops = multiples(1, LIMITS.sources, 1);
  const used = () => Math.min(most(), LIMITS.sources);
  return slider(session, "Sources", stops, ({ doas }) => doas.length, spread, { used });
}

/** @param {Session} session @returns {Part} */
export function familyMenu(session) {
  const own = html("option", { value: "", disabled: "", hidden: "" });
  const groups = Object.entries(ARRAYS).map(([label, names]) => {
    const options = Object.entries(names).map(([value, name]) => html("option", { value }, name));
    return html("optgroup", { label }, ...options);
  });
  const menu = html("select", { "aria-label": "Array" }, own, ...groups);
  menu.addEventListener("change", () => session.edit(() => readArray(menu.value)));
  function update() {
    const { family } = session.scene;
    const listed = [...menu.options].some((option) => option.value === family);
    setText(own, family ?? "Pick a family…");
    menu.value = listed && family ? family : "";
  }
  return { element: field("Array", menu), update };
}

/** @param {Session} session @param {List} list @returns {Part} */
function counter(session, list) {
  const { noun, least, most } =
    list === "doas"
      ? { noun: "source", least: 1, most: LIMITS.sources }
      : { noun: "sensor", least: 2, most: LIMITS.sensors };
  const fewer = button("−", () => remove(session, list), { "aria-label": `Remove a ${noun}` });
  const more = button("+", () => add(session, list), { "aria-label": `Add a ${noun}` });
  const count = html("output", { class: `cx-${list}` });
  function update() {
    const { length } = session.scene[list];
    setText(count, String(length));
    withAttributes(fewer, { "aria-disabled": length <= least });
    withAttributes(more, { "aria-disabled": length >= most });
  }
  return { element: field(list === "doas" ? "Sources" : "Sensors", fewer, count, more), update };
}

/** @param {Session} session */
export const sensorCounter = (session) => counter(session, "positions");

/** @param {Session} session */
export const sourceCounter = (session) => counter(session, "doas");
