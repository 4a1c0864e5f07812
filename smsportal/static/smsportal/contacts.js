// The contacts page's ticks.
document.addEventListener("change", ({ target }) => {
  const form = target.closest("[data-contacts]");
  if (!form || target.type !== "checkbox") return;
  if (target.id === "action-toggle") {
    for (const box of form.querySelectorAll("[name=_selected_action]")) box.checked = target.checked;
  }
  // Someone who ticks or unticks a row does not mean everyone.
  form.elements.select_across.value = "0";
});
