// Choosing a country proposes its time zone, its currency and itself as the one allowed country, but never over a value
// that a person has set.
document.addEventListener("DOMContentLoaded", () => {
  const country = document.querySelector("[data-proposals]");
  if (!country) return;
  const proposals = JSON.parse(country.dataset.proposals);
  for (const name of ["time_zone", "currency", "countries"]) {
    const input = country.form.elements[name];
    let proposed = country.value ? proposals[country.value]?.[name] : input.value;
    country.addEventListener("change", () => {
      const next = proposals[country.value]?.[name];
      if (next && input.value === proposed) input.value = proposed = next;
    });
  }
});
