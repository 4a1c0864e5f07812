// The reply box: saved replies, and an unsent reply that outlives a reload or a look at another conversation.
(() => {
  const box = () => document.getElementById("reply");
  const key = () => `reply:${box().dataset.phone}`;
  const keep = () => (box().value ? sessionStorage.setItem(key(), box().value) : sessionStorage.removeItem(key()));

  if (box()) box().value ||= sessionStorage.getItem(key()) ?? "";
  document.addEventListener("input", ({ target }) => target === box() && keep());
  // Sending swaps in an empty box, and a refusal one that holds the text.
  document.addEventListener("htmx:afterSwap", ({ target }) => target.contains(box()) && keep());
  document.addEventListener("click", ({ target }) => {
    if (!target.dataset.reply) return;
    box().focus();
    box().setRangeText(target.dataset.reply, box().selectionStart, box().selectionEnd, "end");
    box().dispatchEvent(new Event("input", { bubbles: true }));
  });
})();
