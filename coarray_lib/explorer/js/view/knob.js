// One number that a mouse, a finger or a keyboard can set by a handle in a drawing.

import { tidy } from "../state/format.js";
import { html, withAttributes } from "./dom.js";
import { STEPS } from "./handles.js";

/** @import { Session } from "../state/session.js" */
/** @import { Panel } from "./panel.js" */

/**
 * @typedef {object} Setting
 * @property {string} name for a reader who cannot see it
 * @property {string} kind the class that styles it
 * @property {() => number[]} limits the least and the greatest value
 * @property {number} step of a drag and of an arrow key; with Shift, a key takes a tenth of it
 * @property {(x: number, y: number) => number} valueAt
 * @property {(value: number) => void} set
 */

export class Knob {
  #element;
  #limits;
  #value = 0;
  /**
   * The values of the knob and under the pointer at a press.
   * @type {{own: number, under: number} | null}
   */
  #grip = null;

  /** @param {Session} session @param {Panel} panel @param {Setting} setting */
  constructor(session, panel, { name, kind, limits, step, valueAt, set }) {
    const element = html("div", {
      class: "cx-knob",
      role: "slider",
      tabindex: 0,
      "aria-label": name,
    });
    this.#element = element;
    this.#limits = limits;
    panel.plot.append(html("div", { class: `cx-handles ${kind}` }, element));
    /** @param {PointerEvent} event */
    function under(event) {
      const [x, y] = panel.pointOf(event);
      return valueAt(x, y);
    }
    /** @param {number} wanted */
    const change = (wanted) => {
      const [least, most] = limits();
      const value = tidy(Math.max(least, Math.min(most, wanted)));
      if (value === this.#value) return;
      this.#value = value;
      set(value);
    };

    element.addEventListener("pointerdown", (event) => {
      if (event.button || session.dragging) return;
      this.#grip = { own: this.#value, under: under(event) };
      session.dragging = true;
      event.preventDefault();
      element.setPointerCapture(event.pointerId);
      element.focus({ preventScroll: true });
    });
    element.addEventListener("pointermove", (event) => {
      if (!this.#grip) return;
      change(this.#grip.own + step * Math.round((under(event) - this.#grip.under) / step));
    });
    element.addEventListener("lostpointercapture", () => {
      if (!this.#grip) return;
      this.#grip = null;
      session.endDrag();
    });
    element.addEventListener("keydown", (event) => {
      if (event.altKey || event.ctrlKey || event.metaKey || !Object.hasOwn(STEPS, event.key))
        return;
      change(this.#value + STEPS[event.key] * (event.shiftKey ? step / 10 : step));
      event.preventDefault();
      event.stopPropagation();
    });
  }

  /** @param {number[]} point @param {number} value @param {string} text the value in words */
  place([x, y], value, text) {
    this.#value = value;
    this.#element.style.translate = `${x}px ${y}px`;
    const [least, most] = this.#limits();
    withAttributes(this.#element, {
      "aria-valuemin": least,
      "aria-valuemax": most,
      "aria-valuenow": value,
      "aria-valuetext": text,
    });
  }
}
