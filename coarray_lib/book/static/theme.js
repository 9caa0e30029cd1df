// Mends three things in sphinx-book-theme: its first mode, its drawers, and printing in the dark.
"use strict";

(() => {
  const page = document.documentElement.dataset;

  // On a first visit the theme has no mode, and logs an error. Its setting `default_mode` would
  // cure that, but would leave a reader without JavaScript with no colours.
  page.mode ||= "auto";

  // On a narrow screen both lists of contents are dialogs, which would stay open over the section.
  addEventListener(
    "click",
    ({ target }) => {
      if (target instanceof Element) target.closest("a[href]")?.closest("dialog")?.close();
    },
    { capture: true },
  );

  // Paper is white. Every style sheet follows this one attribute, those of the figures too.
  /** @type {string | undefined} */
  let onScreen;
  addEventListener("beforeprint", () => {
    onScreen ??= page.theme;
    page.theme = "light";
  });
  addEventListener("afterprint", () => {
    page.theme = onScreen ?? page.theme;
    onScreen = undefined;
  });
})();
