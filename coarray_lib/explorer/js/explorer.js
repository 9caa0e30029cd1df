// An explorer: the controls and panels of one view, around one session.

import { coarray } from "./panels/coarray.js";
import { errors, errorsInWords } from "./panels/errors.js";
import { floor } from "./panels/floor.js";
import { pairs } from "./panels/pairs.js";
import { pile } from "./panels/pile.js";
import { spectrum } from "./panels/spectrum.js";
import { stage } from "./panels/stage.js";
import { code, table } from "./panels/table.js";
import { writeAddress } from "./state/address.js";
import { familyMenu, sensorCounter, separationSlider, snapshotSlider } from "./view/controls.js";
import { powerSlider, snrSlider, sourceCounter } from "./view/controls.js";
import { spacingSlider, spreadSlider } from "./view/controls.js";
import { button, html, setText, withAttributes } from "./view/dom.js";
import { stories } from "./view/stories.js";

/** @import { Session } from "./state/session.js" */
/** @import { Part } from "./view/panel.js" */
/** @typedef {(session: Session) => Part} Maker */

const LOWER_PANELS_EVERY = 150; // ms

/** @type {Record<string, {controls: Maker[], panels: Maker[]}>} */
export const VIEWS = {
  full: {
    controls: [
      familyMenu,
      sensorCounter,
      sourceCounter,
      spacingSlider,
      snapshotSlider,
      snrSlider,
      powerSlider,
    ],
    panels: [stage, spectrum, coarray, errors, floor, pile, table, code],
  },
  small: {
    controls: [sensorCounter, sourceCounter, snrSlider],
    panels: [stage, spectrum, errorsInWords],
  },
  coarray: { controls: [familyMenu, sensorCounter], panels: [pairs, coarray] },
  floor: { controls: [familyMenu, spreadSlider, snrSlider, snapshotSlider], panels: [floor] },
  resolution: {
    controls: [familyMenu, separationSlider, snrSlider, snapshotSlider],
    panels: [spectrum, pile],
  },
};

/**
 * Put an explorer in the place of what `root` holds. Returns the function that stops it.
 * @param {HTMLElement} root @param {Session} session @param {string} view
 * @param {string} [page] the address of the full explorer, for a small view to link to
 * @returns {() => void}
 */
export function mount(root, session, view, page) {
  const full = view === "full";
  const controls = VIEWS[view].controls.map((make) => make(session));
  const panels = VIEWS[view].panels.map((make) => make(session));
  const heading = full ? [stories(session)] : [];
  const problem = html("p", { class: "cx-problem", role: "alert" });
  const grid = html("div", { class: "cx-panels" }, ...panels.map(({ element }) => element));
  const opening = session.scene;
  const reset = button("Reset", () => {
    session.load(opening);
    session.announce();
  });
  const link = html("a", {}, "Open this scene in the explorer →");
  const body = html(
    "div",
    { class: `cx cx-view-${view} mathjax_ignore` }, // TeX in an address is to stay text
    ...heading.map(({ element }) => element),
    html("div", { class: "cx-controls" }, ...controls.map(({ element }) => element)),
    problem,
    grid,
    full ? "" : html("div", { class: "cx-foot" }, reset, page ? link : ""),
  );
  root.replaceChildren(body);
  // JupyterLab takes the keys for its own commands, unless the focused element itself objects.
  body.addEventListener("focusin", ({ target }) => {
    if (target instanceof Element) target.setAttribute("data-lm-suppress-shortcuts", "");
  });

  // The panels below the first screen follow a drag a few times a second, and leave it the frames.
  const lower = full ? [floor, pile, code].map((make) => VIEWS.full.panels.indexOf(make)) : [];
  let lowerDrawn = 0;
  let catchUp = 0;
  let visible = false;
  function draw() {
    setText(problem, session.problem);
    link.href = `${page}#${writeAddress(session.scene)}`;
    if (full) withAttributes(grid, { "data-focus": session.focus });
    for (const part of [...heading, ...controls]) part.update();
    if (!visible) return;
    const hurried = full && session.dragging && performance.now() - lowerDrawn < LOWER_PANELS_EVERY;
    panels.forEach(({ element, update }, i) => {
      const raised = element.classList.contains(`cx-${session.focus}`);
      if (!hurried || raised || !lower.includes(i)) update();
    });
    clearTimeout(catchUp);
    if (hurried) catchUp = setTimeout(() => session.redraw(), LOWER_PANELS_EVERY);
    else lowerDrawn = performance.now();
  }
  const watcher = new IntersectionObserver((entries) => {
    visible = entries[entries.length - 1].isIntersecting;
    if (visible) draw();
  });
  function drawForPrint() {
    session.jobs.withoutPause(() => {
      for (const panel of panels) panel.update();
    });
  }
  watcher.observe(body);
  session.addEventListener("draw", draw);
  body.addEventListener("cx-resize", () => session.redraw());
  addEventListener("beforeprint", drawForPrint);
  return () => {
    watcher.disconnect();
    session.pending = 0;
    session.jobs.drop();
    session.removeEventListener("draw", draw);
    removeEventListener("beforeprint", drawForPrint);
  };
}
