// The composer's further texts. One that is empty is no part of the test, so removing a text only empties its box.
(() => {
  const root = document.querySelector("[data-ab-test]");
  const variants = [...root.querySelectorAll("[data-variant]")];
  const add = root.querySelector("[data-add-variant]");

  function show() {
    add.parentElement.hidden = variants.every((variant) => !variant.hidden);
    root.querySelector("[data-ab-settings]").hidden = variants.every((variant) => variant.hidden);
  }

  // insertText keeps the browser's undo history.
  function type(variant, text, replaceAll) {
    const box = variant.querySelector("textarea");
    box.focus();
    if (replaceAll) box.select();
    if (!document.execCommand("insertText", false, text)) box.setRangeText(text);
    box.dispatchEvent(new Event("input", { bubbles: true }));
  }

  root.addEventListener("click", ({ target }) => {
    const variant = target.closest("[data-variant]");
    const { variantInsert, variantTyped, variantMended, removeVariant } = target.dataset;
    if (target === add) {
      const next = variants.find((each) => each.hidden);
      next.hidden = false;
      type(next, document.getElementById("id_text").value, true);
    } else if (variantInsert) {
      type(variant, `{{${variantInsert}}}`);
    } else if (variantMended && variantTyped === variant.querySelector("textarea").value) {
      type(variant, variantMended, true);
    } else if (removeVariant !== undefined) {
      // The later texts move up, so that each keeps the letter that the review gives it.
      const shown = variants.filter((each) => !each.hidden);
      const kept = shown.filter((each) => each !== variant).map((each) => each.querySelector("textarea").value);
      shown.forEach((each, place) => (each.querySelector("textarea").value = kept[place] ?? ""));
      shown.at(-1).hidden = true;
      root.dispatchEvent(new Event("input", { bubbles: true }));
      show();
      add.focus();
    }
    show();
  });

  root.closest("form").addEventListener("input", () => {
    for (const variant of variants.filter((each) => !each.hidden)) {
      variant.querySelector("[data-variant-preview]").dispatchEvent(new Event("stale"));
    }
  });
  show();
})();
