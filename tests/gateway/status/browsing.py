"""What the tests in a browser ask of every page."""

# Each run of digits, with any per cent sign, that is laid out on more than one line.
BROKEN_FIGURES = r"""() => {
  const broken = [], texts = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
  while (texts.nextNode()) {
    for (const found of texts.currentNode.data.matchAll(/\d[\d.,]*(\s%)?/g)) {
      const range = new Range();
      range.setStart(texts.currentNode, found.index);
      range.setEnd(texts.currentNode, found.index + found[0].length);
      const tops = new Set([...range.getClientRects()].map((box) => box.top));
      if (tops.size > 1) broken.push(found[0]);
    }
  }
  return broken;
}"""


async def fits_wide_and_narrow(tab):
    for width in (1280, 320):
        await tab.set_viewport_size({"width": width, "height": 800})
        assert await tab.evaluate("document.documentElement.scrollWidth") <= width
        assert await tab.evaluate(BROKEN_FIGURES) == []
