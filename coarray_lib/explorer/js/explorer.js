// An explorer: the controls and panels of one view, around one session.

import { augmentations, bound } from "./lessons/paper.js";
import { beamwidth, grating, thinning } from "./lessons/patterns.js";
import { eigenvalues, plainMusic, roots, twoScans } from "./lessons/subspaces.js";
import { chain, dials, extraPath, sinusoids } from "./lessons/waves.js";
import { coarrayOf } from "./math/array.js";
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

/**
 * @typedef {object} View
 * @property {Maker[]} [controls]
 * @property {Maker[]} panels
 * @property {string} [hint] what to drag, in a view that has only one thing
 * @property {boolean} [apart] whether the full explorer shows nothing like it
 */

const LOWER_PANELS_EVERY = 150; // ms

/** @type {Maker} */
const lowSnrSlider = (session) => snrSlider(session, [-30, 20]);
/** @param {Session} session */
const lagsOf = ({ scene }) => coarrayOf(scene.positions).positiveLags;

/** @type {Record<string, View>} */
const VIEWS = {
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
  delay: { hint: "Drag the source along its arc.", panels: [extraPath, sinusoids], apart: true },
  steering: { hint: "Drag the source along its arc.", panels: [dials, chain], apart: true },
  beamwidth: { hint: "Drag the last sensor, for more or fewer.", panels: [beamwidth], apart: true },
  grating: { hint: "Drag the last sensor to stretch the array.", panels: [grating], apart: true },
  thinning: { hint: "Drag the ringed sensor along the line.", panels: [thinning], apart: true },
  eigenvalues: {
    hint: "Drag the SNR down.",
    controls: [lowSnrSlider],
    panels: [eigenvalues],
    apart: true,
  },
  music: { hint: "Drag the second source towards the first.", panels: [twoScans], apart: true },
  roots: {
    hint: "Drag the SNR down and up.",
    controls: [lowSnrSlider],
    panels: [roots, plainMusic],
    apart: true,
  },
  limit: {
    hint: "Drag the number of sources up.",
    controls: [(session) => spreadSlider(session, () => session.scene.positions.length + 1)],
    panels: [eigenvalues, plainMusic],
    apart: true,
  },
  augmentations: {
    hint: "Drag the number of snapshots up.",
    controls: [(session) => snapshotSlider(session, [3, 1000])],
    panels: [augmentations],
  },
  bound: {
    hint: "Drag the number of sources up.",
    controls: [(session) => spreadSlider(session, () => lagsOf(session) + 1)],
    panels: [bound],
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
  const { hint, apart, controls: makers = [] } = VIEWS[view];
  const controls = makers.map((make) => make(session));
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
  const row = html("div", { class: "cx-controls" }, ...controls.map(({ element }) => element));
  const foot = html("div", { class: "cx-foot" }, page && !apart ? link : "");
  if (hint) {
    row.prepend(html("p", { class: "cx-hint" }, hint));
    row.append(reset);
  } else foot.prepend(reset);
  // MathJax keeps out, since TeX in an address is to stay text.
  const body = html(
    "div",
    { class: `cx cx-view-${view} ${hint ? "cx-lesson" : ""} mathjax_ignore` },
    ...heading.map(({ element }) => element),
    row,
    problem,
    grid,
    full || !foot.children.length ? "" : foot,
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
    for (const plot of body.querySelectorAll(".cx-plot"))
      plot.dispatchEvent(new Event("cx-measure"));
    session.jobs.withoutPause(() => {
      for (const part of [...controls, ...panels]) part.update();
    });
  }
  // It changes once the page has the paper's width, which is later than "beforeprint".
  const paper = matchMedia("print");
  paper.addEventListener("change", drawForPrint);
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
    paper.removeEventListener("change", drawForPrint);
  };
}
