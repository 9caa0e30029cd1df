// The parts that all panels share: a title, a drawing, and a line that reads it out.

import { html, setText, withAttributes } from "./dom.js";
import { Drawing } from "./drawing.js";

/** @import { Mark } from "./drawing.js" */
/** @import { Doubts } from "../state/session.js" */
/** @typedef {{element: HTMLElement, update: () => void}} Part */

const UNCHECKED = "Checking whether runs lose a source…";

/** A line of text, in amber if it is a warning. */
export class Readout {
  element = html("p", { class: "cx-readout" });
  #height = 0;

  constructor() {
    new ResizeObserver(([{ borderBoxSize }]) => {
      this.#height = borderBoxSize[0].blockSize;
    }).observe(this.element);
  }

  /** @param {string} text */
  say(text, warning = false, unchecked = false) {
    const { element } = this;
    setText(element, text);
    element.classList.toggle("cx-warning", warning);
    withAttributes(element, { "aria-busy": unchecked || undefined });
    // The room of the last verdict is kept for the next, or the page would jump in a drag.
    element.style.minHeight = unchecked && this.#height ? `${this.#height}px` : "";
  }

  /**
   * Say what the formulas give, unless there is a warning to say in its place.
   * @param {Doubts} doubts @param {string} figures @param {string} [always] is said in any case
   */
  report({ verdict, warning, unchecked }, figures, always = "") {
    const sentences = [always, warning || figures, unchecked && !verdict ? UNCHECKED : ""];
    this.say(sentences.filter(Boolean).join(" "), Boolean(warning), unchecked);
  }
}

export class Panel {
  #drawing = new Drawing();
  readout = new Readout();
  #empty = html("p", { class: "cx-empty" });

  /**
   * @param {string} name @param {string} title @param {(Node | string)[]} tools beside the title
   */
  constructor(name, title, ...tools) {
    this.plot = html("div", { class: "cx-plot" }, this.#drawing.element, this.#empty);
    this.element = html(
      "div",
      { class: `cx-panel cx-${name}`, role: "group", "aria-label": title },
      html("div", { class: "cx-head" }, html("strong", {}, title), ...tools),
      this.plot,
      this.readout.element,
    );
    /** Measured apart from drawing, so that a frame needs one layout. */
    this.size = { width: 0, height: 0 };
  }

  /** @param {() => void} update @returns {Part} */
  drawnBy(update) {
    const whenSized = () => this.size.width > 120 && this.size.height > 0 && update();
    new ResizeObserver(([{ contentRect }]) => {
      this.size = { width: contentRect.width, height: contentRect.height };
      this.element.dispatchEvent(new Event("cx-resize", { bubbles: true }));
    }).observe(this.plot);
    // No observer runs while a page is printed.
    this.plot.addEventListener("cx-measure", () => {
      this.size = { width: this.plot.clientWidth, height: this.plot.clientHeight };
    });
    return { element: this.element, update: whenSized };
  }

  /** @param {string} description for a reader who cannot see it @param {Mark[]} marks */
  show(description, marks) {
    withAttributes(this.#drawing.element, { role: "img", "aria-label": description });
    this.#drawing.show(marks);
    setText(this.#empty, "");
  }

  /** @param {string} reason */
  showNothing(reason, unchecked = false) {
    this.show(reason, []);
    setText(this.#empty, reason);
    this.readout.say(unchecked ? UNCHECKED : "", false, unchecked);
  }

  /** @param {string} text */
  say(text, warning = false) {
    this.readout.say(text, warning);
  }

  /** Where a pointer is in the drawing. @param {MouseEvent} event */
  pointOf({ clientX, clientY }) {
    const { left, top } = this.plot.getBoundingClientRect();
    return [clientX - left, clientY - top];
  }
}

/** @param {Record<string, string>} entries a label for each kind of mark */
export function legend(entries) {
  const keys = Object.entries(entries).map(([kind, text]) =>
    html("span", { class: `cx-key cx-key-${kind}` }, text),
  );
  return html("span", { class: "cx-legend" }, ...keys);
}
