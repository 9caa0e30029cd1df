// The row of presets, and the story of the one that was chosen.

import { readAddress } from "../state/address.js";
import { PRESETS } from "../state/presets.js";
import { button, html, setText, withAttributes } from "./dom.js";

/** @import { Session } from "../state/session.js" */
/** @import { Part } from "./panel.js" */

/** @param {Session} session @returns {Part} */
export function stories(session) {
  const buttons = PRESETS.map((preset) =>
    button(preset.title, () => {
      session.load(readAddress(preset.address), preset);
      session.announce();
    }),
  );
  const row = html("div", { role: "group", "aria-label": "Presets" }, ...buttons);
  const story = html("p");
  function update() {
    const { preset } = session;
    buttons.forEach((each, i) => withAttributes(each, { "aria-pressed": PRESETS[i] === preset }));
    setText(story, preset?.story ?? "A scene of your own. Each button above starts afresh.");
  }
  return { element: html("div", { class: "cx-stories" }, row, story), update };
}
