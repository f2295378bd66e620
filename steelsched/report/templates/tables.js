// Sorts and searches the lists. A long list shows its first rows until all are asked for.
(() => {
  "use strict";
  const byName = new Intl.Collator("en", { numeric: true }).compare;

  // A time sorts by its minute, which is in brackets. A cell with no number sorts last.
  function numberIn(text) {
    const found = /\((-?[\d,]+)\)$/.exec(text) ?? /^[<>]?([-+]?[\d,.]+)/.exec(text);
    return found ? Number(found[1].replaceAll(",", "")) + ({ "<": -0.5, ">": 0.5 }[text[0]] ?? 0) : NaN;
  }

  function enhance(list) {
    const figure = list.closest("figure"), body = list.querySelector("tbody");
    const [search, count, more] = ["input", "output", ".more"].map((s) => figure.querySelector(s));
    const rows = [...body.rows].map((element) => {
      const cells = [...element.cells].map((cell) => cell.textContent);
      return { element, cells, text: cells.join("\n").toLowerCase() };
    });
    let limit = Number(list.dataset.limit);

    function filter() {
      const words = search.value.toLowerCase().split(/\s+/);
      let found = 0;
      for (const { element, text } of rows) {
        element.hidden = !(words.every((word) => text.includes(word)) && ++found <= limit);
      }
      const [shown, all] = [Math.min(found, limit), rows.length].map((n) => n.toLocaleString("en"));
      count.value = `${shown === all ? "" : `${shown} of `}${all} ${all === "1" ? "row" : "rows"}`;
      more.hidden = found <= limit;
    }

    function sort(heading) {
      const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
      for (const other of heading.parentNode.cells) other.removeAttribute("aria-sort");
      heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
      const numeric = heading.classList.contains("number");
      for (const row of rows) row.key = (numeric ? numberIn : String)(row.cells[heading.cellIndex]);
      rows.sort(({ key: a }, { key: b }) =>
        numeric ? isNaN(a) - isNaN(b) || sign * (a - b) || 0 : sign * byName(a, b));
      body.replaceChildren();
      for (const { element } of rows) body.append(element);
      list.scrollTop = 0;
      filter();
    }

    function showAll() {
      limit = Infinity;
      filter();
    }

    search.addEventListener("input", filter);
    more.addEventListener("click", showAll);
    addEventListener("beforeprint", showAll);
    list.querySelector("thead").addEventListener("click", ({ target }) => {
      if (target.closest("th")) sort(target.closest("th"));
    });
    filter();
  }

  document.querySelectorAll(".linked").forEach(enhance);
})();
