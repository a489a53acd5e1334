// Every text of a visible panel that covers another, or runs out of its panel.
() => {
  const found = [];
  for (const use of document.querySelectorAll("use")) {
    use.replaceWith(document.querySelector(use.getAttribute("href")).cloneNode(true));
  }
  for (const panel of document.querySelectorAll("svg.panel")) {
    const edge = panel.getBoundingClientRect();
    const texts = [...panel.querySelectorAll("text")].filter((text) => text.getClientRects().length);
    const boxes = texts.map((text) => text.getBoundingClientRect());
    boxes.forEach((a, i) => {
      if (Math.max(edge.left - a.left, a.right - edge.right, edge.top - a.top, a.bottom - edge.bottom) > 1) {
        found.push(`${texts[i].textContent} is outside`);
      }
      boxes.slice(0, i).forEach((b, j) => {
        const across = Math.min(a.right, b.right) - Math.max(a.left, b.left);
        const down = Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top);
        if (across > 1 && down > 1) found.push(`${texts[i].textContent} covers ${texts[j].textContent}`);
      });
    });
    if (edge.width && !panel.querySelector(".label")) found.push("a panel has no axis label");
  }
  if (document.documentElement.scrollWidth > innerWidth) found.push("the page is too wide");
  return found;
}
