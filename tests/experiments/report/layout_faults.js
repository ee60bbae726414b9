// What a reader would find cut off, and each number that a line break parts from its unit.
() => {
  const faults = [], edge = document.documentElement.clientWidth;
  for (const element of document.querySelectorAll("html, body *")) {
    const box = element.getBoundingClientRect();
    const isOutside = box.width > 0 && (box.left < -1 || box.right > edge + 1);
    // Wide tables reach into the margins of these.
    const room = element.matches("body, main, section") ? 0 : element.clientWidth;
    const spills = room > 0 && element.scrollWidth > room + 1;
    if (isOutside || spills) faults.push(`cut off: ${element.tagName} ${element.innerText.slice(0, 60)}`);
  }
  const texts = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
  while (texts.nextNode()) {
    const node = texts.currentNode;
    if (node.parentElement.tagName === "PRE") continue;
    for (const found of node.data.matchAll(/\d\s(%|±\s\d|points\b|years\b)/g)) {
      const range = document.createRange();
      range.setStart(node, found.index);
      range.setEnd(node, found.index + found[0].length);
      const lines = new Set([...range.getClientRects()].map(box => Math.round(box.bottom)));
      if (lines.size > 1) faults.push(`broken: ${found[0]} in ${node.data.slice(0, 60)}`);
    }
  }
  return faults.slice(0, 10);
}
