// The entry for anywidget: an explorer whose scene is shared with Python.

import { mount } from "./explorer.js";
import { readAddress, writeAddress } from "./state/address.js";
import { Session } from "./state/session.js";

/**
 * What we use of anywidget's model.
 * @typedef {object} Model
 * @property {(name: string) => string} get
 * @property {(name: string, value: string) => void} set
 * @property {() => void} save_changes
 * @property {(event: string, listener: () => void) => void} on
 * @property {(event: string, listener: () => void) => void} off
 */

/** @param {{model: Model, el: HTMLElement}} context */
export function render({ model, el }) {
  const session = new Session(readAddress(model.get("_address")));
  function receive() {
    const address = model.get("_address");
    if (address !== writeAddress(session.scene)) session.load(readAddress(address));
  }
  model.on("change:_address", receive);
  session.addEventListener("scene", () => {
    model.set("_address", writeAddress(session.scene));
    model.save_changes();
  });
  el.classList.add("coarray-explorer");
  const stop = mount(el, session, model.get("_view"));
  return () => {
    model.off("change:_address", receive);
    stop();
  };
}
