"use strict";
const collator = new Intl.Collator("en", { numeric: true });

function sortBy(heading) {
  const body = heading.closest("table").tBodies[0];
  const direction = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  const textual = heading.classList.contains("text");
  const entries = Array.from(body.rows, (row) => {
    const cell = row.cells[heading.cellIndex];
    const text = cell.textContent;
    return { row, text, number: textual ? 0 : Number(cell.dataset.order ?? (text || Infinity)) };
  });
  entries.sort((a, b) => direction * (a.number - b.number || collator.compare(a.text, b.text)));
  for (const other of heading.parentElement.cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", direction === 1 ? "ascending" : "descending");
  body.replaceChildren();
  for (const { row } of entries) body.append(row);
}

function filter() {
  const words = document.getElementById("filter").value.toLowerCase().split(/\s+/);
  const kind = document.getElementById("kind").value;
  const rows = Array.from(document.getElementById("runs").tBodies[0].rows);
  for (const row of rows) {
    const text = Array.from(row.cells, (cell) => cell.textContent).join(" ").toLowerCase();
    const isOfKind = !kind || row.dataset.kinds.split(" ").includes(kind);
    row.hidden = !isOfKind || !words.every((word) => text.includes(word));
  }
  const shown = rows.filter((row) => !row.hidden).length;
  document.getElementById("matches").textContent = `${shown} of ${rows.length} files`;
}

for (const heading of document.querySelectorAll("th")) {
  heading.addEventListener("click", () => sortBy(heading));
}
for (const control of ["filter", "kind"]) document.getElementById(control).addEventListener("input", filter);
for (const plot of document.querySelectorAll(".named")) {
  plot.addEventListener("click", () => { // The row that a point links to may be filtered out.
    for (const control of ["filter", "kind"]) document.getElementById(control).value = "";
    filter();
  });
}
addEventListener("pageshow", filter); // Going back from a link restores the controls.
