// The entry for a web page: start each explorer, and keep its scene in the browser's history.

import { mount } from "./explorer.js";
import { followAddress, remember } from "./history.js";
import { readAddress } from "./state/address.js";
import { Session } from "./state/session.js";

const page = document.currentScript?.dataset.explorerPage;
// A notebook adds its outputs to a page that has loaded, and whose history is not ours.
const partOfPage = document.readyState !== "complete";

document.querySelectorAll(".coarray-explorer[data-scene]").forEach((root, i) => {
  if (!(root instanceof HTMLElement) || root.querySelector(".cx")) return;
  const { scene: address = "", view = "full" } = root.dataset;
  const session = new Session(readAddress(address));
  mount(root, session, view, page);
  if ("followAddress" in root.dataset) followAddress(session, root);
  else if (partOfPage) remember(session, `explorer ${i} ${address}`);
});
