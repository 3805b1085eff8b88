// Draws the chosen models' trajectories, and shows one or two models' diagnostics.
"use strict";
const all = (selector) => [...document.querySelectorAll(selector)];
const boxes = all("#choices input[value]");
const bands = document.getElementById("bands");
const menus = all(".menus select");
const numbers = new Intl.NumberFormat(document.documentElement.lang, { maximumSignificantDigits: 6 });
const plot = { left: 72, right: 442, top: 10, bottom: 236 };

function add(parent, name, attributes, text = "") {
  const element = document.createElementNS(parent.namespaceURI, name);
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
  element.textContent = text;
  return parent.appendChild(element);
}

function ticks(low, high, leastStep = 0) {
  const rough = Math.max((high - low) / 6, leastStep);
  const step = [1, 2, 5, 10].map((k) => k * 10 ** Math.floor(Math.log10(rough))).find((k) => k >= rough);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, k) => (first + k) * step);
}

// The rows of each unbroken run of years that has these values.
function stretches(run, names) {
  const found = [];
  run.year.forEach((year, row) => {
    if (!names.every((name) => Number.isFinite(run[name][row]))) return;
    const last = found[found.length - 1];
    if (last && run.year[last[last.length - 1]] === year - 1) last.push(row);
    else found.push([row]);
  });
  return found;
}

function draw(chart) {
  const runs = JSON.parse(chart.dataset.runs);
  const chosen = boxes.filter((box) => box.checked && runs[box.value]);
  chart.replaceChildren();
  chart.parentNode.hidden = !chosen.length;
  if (!chosen.length) return;
  const values = (name) => chosen.flatMap((box) => runs[box.value][name]).filter(Number.isFinite);
  const [first, last] = [Math.min(...values("year")), Math.max(...values("year"))];
  const most = 1.04 * Math.max(...values("estimate"), ...(bands.checked ? values("upper") : [])) || 1;
  const x = (year) => plot.left + (plot.right - plot.left) * (year - first) / (last - first || 1);
  const y = (value) => plot.bottom - (plot.bottom - plot.top) * value / most;
  for (const value of ticks(0, most)) {
    add(chart, "path", { class: "grid", d: `M${plot.left} ${y(value)}H${plot.right}` });
    add(chart, "text", { x: plot.left - 6, y: y(value) + 4, "text-anchor": "end" }, numbers.format(value));
  }
  for (const year of ticks(first, last, 1)) {
    add(chart, "path", { class: "grid", d: `M${x(year)} ${plot.top}V${plot.bottom}` });
    add(chart, "text", { x: x(year), y: plot.bottom + 17, "text-anchor": "middle" }, year);
  }
  for (const box of chosen) {
    const run = runs[box.value];
    const [stroke, dashes] = ["stroke", "stroke-dasharray"].map((name) => {
      return box.parentNode.querySelector("path").getAttribute(name);
    });
    const trace = (rows, name) => rows.map((row) => `${x(run.year[row])} ${y(run[name][row])}`).join("L");
    for (const rows of bands.checked ? stretches(run, ["lower", "upper"]) : []) {
      add(chart, "path", { class: "band", fill: stroke, d: `M${trace(rows, "lower")}L${trace(rows.reverse(), "upper")}Z` });
    }
    // A year that stands alone is a short dash.
    const d = stretches(run, ["estimate"]).map((rows) => `M${trace(rows, "estimate")}${rows.length > 1 ? "" : "m-2 0h4"}`);
    const line = add(chart, "path", { class: "run", "data-model": box.value, stroke, "stroke-dasharray": dashes, d: d.join("") });
    add(line, "title", {}, box.parentNode.textContent);
  }
}

const drawAll = () => all(".charts svg").forEach(draw);

function mark(box) {
  all(".run").forEach((line) => line.classList.toggle("marked", line.dataset.model === box?.value));
}

function showModels() {
  for (const section of all(".model")) {
    const place = menus.findIndex((menu) => section.id === `model-${menu.value}`);
    section.hidden = place < 0;
    section.style.order = place;
  }
}

document.body.classList.add("live");
for (const box of boxes) {
  box.addEventListener("focus", () => mark(box));
  box.addEventListener("blur", () => mark());
  box.parentNode.addEventListener("mouseenter", () => mark(box));
  box.parentNode.addEventListener("mouseleave", () => mark());
}
document.getElementById("choices")?.addEventListener("change", drawAll);
for (const button of all("#choices button")) {
  button.addEventListener("click", () => {
    boxes.forEach((box) => (box.checked = button.id === "all"));
    drawAll();
  });
}
menus.forEach((menu) => menu.addEventListener("change", showModels));
for (const link of all("tbody a")) {
  link.addEventListener("click", () => {
    menus[0].value = link.hash.replace("#model-", "");
    showModels();
  });
}
// A browser may put back the choices that were made before a reload.
window.addEventListener("pageshow", () => {
  drawAll();
  showModels();
});
