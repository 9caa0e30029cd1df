// Puts the site's address into the commands that install the software, and the notebook that the
// reader came from. A classic script, since a browser loads no module from file://.
"use strict";

(() => {
  /**
   * A link's address, with nothing in it that a shell would act on between double quotes.
   * @param {HTMLAnchorElement} link
   */
  function address({ protocol, host, pathname }) {
    const encoded = (/** @type {string} */ sign) => `%${sign.charCodeAt(0).toString(16)}`;
    return `${protocol}//${host}${pathname.replace(/[^\w/:.%~-]/g, encoded)}`;
  }

  /** @param {HTMLElement} block */
  function fill(block) {
    /** @param {string} part @param {string} text */
    function write(part, text) {
      for (const place of block.querySelectorAll(`[data-part="${part}"]`)) place.textContent = text;
    }

    const links = [...block.querySelectorAll("a")];
    const [wheel, pins, notebook] = ["wheel", "pins", "notebook"].map((file) =>
      links.find((link) => link.dataset.file === file),
    );
    if (wheel && pins && ["http:", "https:", "file:"].includes(wheel.protocol)) {
      write("wheel", `coarray-lib[book] @ ${address(wheel)}`);
      write("pins", address(pins));
      write("others", "");
    }
    // Only a name of the book's own, or a link could put anything into a reader's terminal.
    const wanted = new URLSearchParams(location.hash.slice(1)).get("notebook") ?? "";
    if (notebook && block.dataset.notebooks?.split(" ").includes(wanted)) {
      write("notebook", `${wanted}.ipynb`);
      notebook.href = new URL(`${wanted}.ipynb`, notebook.href).href;
    }
  }

  for (const block of document.querySelectorAll("div.download")) {
    if (block instanceof HTMLElement) fill(block);
  }
})();
