// The entry for a web page: start each explorer, and tie the explorer's own page to its address.

import { mount } from "./explorer.js";
import { readAddress, writeAddress } from "./state/address.js";
import { quoted } from "./state/format.js";
import { PRESETS } from "./state/presets.js";
import { Refusal, demand } from "./state/scene.js";
import { Session } from "./state/session.js";

/** @import { Scene } from "./state/scene.js" */

const WRITE_AFTER = 150; // ms; browsers limit how often a page may change its address

/** @param {Scene} scene */
function presetOf(scene) {
  return PRESETS.find(({ address }) => address === writeAddress(scene));
}

/** @param {Session} session @param {HTMLElement} root */
function followAddress(session, root) {
  const opening = session.scene;
  let timer = 0;
  /** @param {Event} [event] */
  function read(event) {
    const address = location.hash.slice(1);
    if (document.getElementById(address)) return; // a link to a section
    clearTimeout(timer);
    if (event && root.getBoundingClientRect().top < 0) root.scrollIntoView();
    try {
      demand(
        !address || /=|%3d/i.test(address),
        `${quoted(address)} is neither a scene nor a section.`,
      );
      const scene = readAddress(address, opening);
      session.load(scene, presetOf(scene));
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      session.problem = `The address was not used. ${error.message}`;
      session.redraw();
    }
  }
  session.addEventListener("scene", () => {
    clearTimeout(timer);
    const write = () => history.replaceState(history.state, "", `#${writeAddress(session.scene)}`);
    timer = setTimeout(write, WRITE_AFTER);
  });
  addEventListener("hashchange", read);
  read();
}

const page = document.currentScript?.dataset.explorerPage;
for (const root of document.querySelectorAll(".coarray-explorer[data-scene]")) {
  if (!(root instanceof HTMLElement) || root.querySelector(".cx")) continue;
  const { scene: address = "", view = "full" } = root.dataset;
  const scene = readAddress(address);
  const session = new Session(scene, view === "full" ? presetOf(scene) : undefined);
  if ("followAddress" in root.dataset) followAddress(session, root);
  mount(root, session, view, page);
}
