// What a reader would find wrong with the page as it is now laid out, as a list of sentences.
({ smallest, paper }) => {
  const SLACK = 1; // pixels, for rounding
  const faults = new Set();
  const all = (selector, root = document) => [...root.querySelectorAll(selector)];
  const words = (element) => element.textContent.trim().slice(0, 40);
  const box = (element) => element.getBoundingClientRect();
  const page = document.documentElement;

  if (page.scrollWidth > page.clientWidth) faults.add("the page is too wide");
  // On a screen, a table with many columns may scroll inside its frame.
  for (const frame of all("body *:not(svg *)")) {
    const hides = getComputedStyle(frame).overflowX !== "visible" || frame.matches(".scroll");
    const allowed = !paper && frame.querySelector("table");
    if (hides && !allowed && frame.scrollWidth > frame.clientWidth + SLACK)
      faults.add(`clipped: ${words(frame)}`);
  }

  const texts = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
  while (texts.nextNode()) {
    const owner = texts.currentNode.parentElement;
    if (!texts.currentNode.data.trim() || !box(owner).width) continue;
    const drawing = owner.closest("svg");
    const zoom = drawing ? drawing.getScreenCTM().a : 1;
    if (zoom * parseFloat(getComputedStyle(owner).fontSize) < smallest)
      faults.add(`too small: ${words(owner)}`);
  }

  const overlap = (a, b, from, to) => Math.min(a[to], b[to]) - Math.max(a[from], b[from]);
  for (const drawing of all("svg")) {
    const edge = box(drawing);
    const labels = all("text", drawing).map((label) => [words(label), box(label)]);
    labels.forEach(([label, a], position) => {
      const beyond = [edge.left - a.left, a.right - edge.right, edge.top - a.top, a.bottom - edge.bottom];
      if (Math.max(...beyond) > SLACK) faults.add(`clipped: ${label}`);
      for (const [other, b] of labels.slice(0, position)) {
        // A line's box is taller than its letters, so those of two lines may overlap by a third.
        const touch = Math.min(a.height, b.height, a.width, b.width) / 3;
        if (overlap(a, b, "left", "right") > 0 && overlap(a, b, "top", "bottom") > touch)
          faults.add(`crowded: ${other} and ${label}`);
      }
    });
  }

  // Each sample in a legend, with its colour left out.
  const look = (mark) => {
    const { strokeDasharray, strokeWidth, fill } = getComputedStyle(mark);
    const marker = mark.href && document.querySelector(mark.href.baseVal).getAttribute("d");
    return [strokeDasharray, strokeWidth, fill === "none", marker];
  };
  for (const legend of all("svg .legend")) {
    const samples = [...legend.children].filter((entry) => !entry.querySelector("text"));
    const looks = samples.map((sample) => JSON.stringify(all(":not(defs) > path, use", sample).map(look)));
    if (new Set(looks).size < looks.length) faults.add(`only colour tells apart: ${words(legend)}`);
  }
  return [...faults];
}
