// The page holds every view already. This only shows and hides them.
"use strict";

const each = (selector, act) => document.querySelectorAll(selector).forEach(act);
const controls = document.getElementById("controls");

function showChosen() {
  const om = document.getElementById("om").value;
  const unticked = new Set();
  each("#controls input:not(:checked)", (box) => unticked.add(box.value));
  each("[data-om]", (part) => (part.hidden = !JSON.parse(part.dataset.om).includes(om)));
  each("[data-procedure]", (part) => {
    part.classList.toggle("unticked", unticked.has(part.dataset.procedure));
  });
}

// Sections above change height, so hold still the one that the reader is looking at.
function inPlace(change) {
  const below = (section) => section.getBoundingClientRect().bottom > innerHeight / 3;
  const section = [...document.querySelectorAll("section")].find(below) ?? document.body;
  const before = section.getBoundingClientRect().top;
  change();
  scrollBy(0, section.getBoundingClientRect().top - before);
}

if (controls) {
  controls.hidden = false;
  controls.addEventListener("change", () => inPlace(showChosen));
  for (const [id, checked] of [["all", true], ["none", false]]) {
    document.getElementById(id).addEventListener("click", () => {
      each("#controls input", (box) => (box.checked = checked));
      inPlace(showChosen);
    });
  }
  new ResizeObserver(() => {
    document.documentElement.style.scrollPaddingTop = `${controls.offsetHeight}px`;
  }).observe(controls);
}

// A section's own menu shows one of that section's choices.
each("select[data-chooses]", (menu) => {
  menu.addEventListener("change", () => {
    for (const choice of menu.closest("section").querySelectorAll("[data-choice]")) {
      choice.hidden = choice.dataset.choice !== menu.value;
    }
  });
});
