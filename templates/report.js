"use strict";
const data = JSON.parse(document.getElementById("data").textContent);
const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
const DAYS = "Mon Tue Wed Thu Fri Sat Sun".split(" ");
const COLOURS = ["#332288", "#88CCEE", "#117733", "#DDCC77", "#CC6677", "#44AA99", "#882255", "#999933", "#AA4499", "#BBBBBB"];
const SCALE = [[214, 239, 179], [115, 200, 189], [36, 152, 193], [35, 77, 160], [8, 29, 88]];
const ZERO = "#FFFFFF", UNKNOWN = "#E2E2E2";
const BLOCKS = 12 * 7 * 24; // on (month, day, hour)

const byId = (id) => document.getElementById(id);
const range = (count) => Array.from({ length: count }, (_, index) => index);
const clock = (hour) => `${String(hour).padStart(2, "0")}:00`;
const figure = (value) => String(Number(value.toPrecision(3)));
const colourOf = (label, index) => (label === "Others" ? COLOURS.at(-1) : COLOURS[index]);
const hoursIn = (block) => data.hours[block]; // 0 where the files give no rate

const DAY = { title: "Mean day", count: 24, positionOf: (block) => block % 24, ticks: [0, 6, 12, 18, 24].map((hour) => [hour, clock(hour)]) };
const WEEK = { title: "Mean week", count: 168, positionOf: (block) => block % 168, ticks: DAYS.map((day, n) => [n * 24 + 12, `${day} 12:00`]) };
const YEAR = { title: "Mean of each month", count: 12, positionOf: (block) => Math.floor(block / 168), ticks: MONTHS.map((month, n) => [n + 0.5, month]) };

// The top of an axis, which is also round when halved.
function roundAbove(value) {
  const power = 10 ** Math.floor(Math.log10(Math.abs(value)));
  return [1, 1.2, 1.6, 2, 3, 4, 5, 6, 8, 10].find((step) => step * power >= value * 0.99999) * power;
}

// Names are only ever set as text, never as markup.
function add(parent, tag, attributes, text) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  if (text !== undefined) node.textContent = text;
  return parent.appendChild(node);
}

function chart(parent, width, height, title) {
  const svg = add(parent, "svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": title });
  add(svg, "text", { x: 0, y: 12, "font-weight": 600 }, title);
  return svg;
}

function colour(fraction) {
  if (Number.isNaN(fraction)) return UNKNOWN;
  if (fraction === 0) return ZERO;
  const at = Math.max(0, Math.min(fraction, 0.9999)) * (SCALE.length - 1);
  const [low, high] = SCALE.slice(Math.floor(at));
  return `rgb(${low.map((value, n) => Math.round(value + (high[n] - value) * (at % 1)))})`;
}

function layersOf(parts, pollutant) {
  const layers = new Map();
  for (const [label, shape, amounts] of parts.filter((part) => part[2][pollutant])) {
    if (!layers.has(label)) layers.set(label, new Float64Array(BLOCKS));
    const [days, tops] = data.shapes[shape];
    const rates = layers.get(label);
    days.forEach((day, row) => data.days[day].forEach((value, hour) => {
      rates[row * 24 + hour] += value * tops[row] * amounts[pollutant];
    }));
  }
  return layers;
}

function sum(layers) {
  const total = new Float64Array(BLOCKS);
  for (const rates of layers) rates.forEach((rate, block) => { total[block] += rate; });
  return total;
}

function means(rates, count, positionOf) {
  const mass = new Float64Array(count), hours = new Float64Array(count);
  rates.forEach((rate, block) => {
    mass[positionOf(block)] += rate * hoursIn(block);
    hours[positionOf(block)] += hoursIn(block);
  });
  return mass.map((value, position) => value / hours[position] || 0);
}

const meanOf = (rates) => means(rates, 1, () => 0)[0];

// Those that matter most to the mass or to the peak; the others in one.
function leading(layers, total, most = COLOURS.length) {
  const peak = total.indexOf(Math.max(...total)), mean = meanOf(total);
  const ranked = [...layers]
    .map(([name, rates]) => [name, rates, name ? Math.max(meanOf(rates) / mean, rates[peak] / total[peak]) : -1])
    .sort((a, b) => b[2] - a[2]);
  const named = ranked.filter(([name]) => name).slice(0, most - 1);
  const rest = ranked.slice(named.length);
  return rest.length ? [...named, [rest.length > 1 || !rest[0][0] ? "Others" : rest[0][0], sum(rest.map((layer) => layer[1]))]] : named;
}

function drawHeatmaps(total, peak) {
  const rates = total.map((rate, block) => (hoursIn(block) ? rate : NaN));
  const at = (month, day, hour) => rates[(month * 7 + day) * 24 + hour];
  const same = (a, b) => Object.is(a, b) || Math.abs(a - b) <= 1e-4 * peak;
  const alike = range(12).every((m) => range(5).every((d) => range(24).every((h) => same(at(m, d, h), at(m, 0, h)))));
  const panels = alike ? [["Mon-Fri", 0], ["Sat", 5], ["Sun", 6]] : DAYS.map((name, day) => [name, day]);
  for (const [name, day] of panels) {
    const svg = chart(byId("heatmaps"), 340, 196, name);
    MONTHS.forEach((label, month) => {
      add(svg, "text", { x: 28, y: 30 + month * 13, "text-anchor": "end" }, label);
      for (const hour of range(24)) {
        const rate = at(month, day, hour);
        const cell = add(svg, "rect", { x: 32 + hour * 12, y: 20 + month * 13, width: 12, height: 13, fill: colour(rate / (peak || 1)) });
        add(cell, "title", {}, `${label}, ${name}, ${clock(hour)}-${clock(hour + 1)}: ${Number.isNaN(rate) ? "not modeled" : `${figure(rate)} g/s`}`);
      }
    });
    add(svg, "rect", { x: 32, y: 20, width: 288, height: 156, fill: "none", stroke: "#777" });
    for (const hour of [0, 6, 12, 18, 24]) add(svg, "text", { x: 32 + hour * 12, y: 190, "text-anchor": "middle" }, clock(hour));
  }
  const key = chart(byId("heatmaps"), 1030, 20, "Rate (g/s)");
  add(key, "rect", { x: 90, y: 2, width: 24, height: 12, fill: ZERO, stroke: "#BBB" });
  add(key, "text", { x: 120, y: 12 }, "zero");
  add(key, "text", { x: 245, y: 12, "text-anchor": "end" }, "just above 0");
  for (const step of range(60)) add(key, "rect", { x: 250 + step * 4, y: 2, width: 4, height: 12, fill: colour((step + 0.5) / 60) });
  add(key, "text", { x: 495, y: 12 }, figure(peak));
  if (data.hours.includes(0)) {
    add(key, "rect", { x: 570, y: 2, width: 24, height: 12, fill: UNKNOWN });
    add(key, "text", { x: 600, y: 12 }, "not modeled");
  }
}

function drawStack(parent, layers, { title, count, positionOf, ticks }, width, height) {
  const svg = chart(parent, width, height, `${title} (g/s)`), floor = height - 22;
  const values = layers.map(([, rates]) => means(rates, count, positionOf));
  const top = roundAbove(Math.max(...range(count).map((n) => values.reduce((total, layer) => total + layer[n], 0))) || 1);
  const x = (position) => 62 + (position / count) * (width - 84), y = (rate) => floor - (rate / top) * (floor - 26);
  const modeled = new Set(range(BLOCKS).filter(hoursIn).map(positionOf));
  for (const n of range(count).filter((position) => !modeled.has(position))) {
    add(svg, "rect", { x: x(n), y: 26, width: x(1) - x(0), height: floor - 26, fill: UNKNOWN });
  }
  let base = new Float64Array(count);
  values.forEach((layer, index) => {
    const upper = base.map((rate, n) => rate + layer[n]);
    const steps = (rates) => range(count).flatMap((n) => [`${x(n)},${y(rates[n])}`, `${x(n + 1)},${y(rates[n])}`]);
    add(add(svg, "polygon", { points: [...steps(upper), ...steps(base).reverse()].join(" "), fill: colourOf(layers[index][0], index) }), "title", {}, layers[index][0]);
    base = upper;
  });
  add(svg, "path", { d: `M62,22V${floor}H${x(count)}`, fill: "none", stroke: "#333" });
  for (const rate of [0, top / 2, top]) add(svg, "text", { x: 57, y: y(rate) + 4, "text-anchor": "end" }, figure(rate));
  for (const [position, label] of ticks) add(svg, "text", { x: x(position), y: floor + 16, "text-anchor": "middle" }, label);
}

function draw() {
  const [name, parts, unknown] = data.groups[byId("group").selectedIndex];
  const pollutant = byId("pollutant").selectedIndex;
  const layers = layersOf(parts, pollutant), total = sum(layers.values());
  const peak = Math.max(...total), mean = meanOf(total), shown = leading(layers, total);
  byId("caption").textContent = `${data.pollutants[pollutant]} from ${name}: ` +
    (mean ? `mean ${figure(mean)} g/s, highest ${figure(peak)} g/s, a factor of ${figure(peak / mean)}` : unknown.includes(pollutant) ? "unknown" : "none");
  for (const id of ["heatmaps", "stacks", "legend"]) byId(id).replaceChildren();
  if (unknown.includes(pollutant)) return;
  drawHeatmaps(total, peak);
  drawStack(byId("stacks"), shown, DAY, 510, 190);
  drawStack(byId("stacks"), shown, YEAR, 510, 190);
  drawStack(byId("stacks"), shown, WEEK, 1030, 190);
  drawLegend(byId("legend"), shown);
}

function drawLegend(list, layers) {
  layers.forEach(([label], index) => {
    const item = list.appendChild(document.createElement("li"));
    item.appendChild(document.createElement("i")).style.background = colourOf(label, index);
    item.append(label);
  });
}

function drawFrontPage() {
  const layers = layersOf(data.groups[0][1], data.leading);
  const shown = leading(layers, sum(layers.values()), 6);
  if (!shown.length) return byId("front-stacks").append(data.groups[0][2].includes(data.leading) ? "The rates are unknown." : "Nothing is emitted.");
  const initials = { ...YEAR, ticks: YEAR.ticks.map(([position, month]) => [position, month[0]]) };
  for (const cycle of [DAY, initials]) drawStack(byId("front-stacks"), shown, cycle, 350, 180);
  drawLegend(byId("front-legend"), shown.map(([label]) => [label.length > 32 ? `${label.slice(0, 20)}…${label.slice(-11)}` : label]));
}

data.groups.forEach(([name]) => byId("group").add(new Option(name)));
data.pollutants.forEach((name) => byId("pollutant").add(new Option(name)));
for (const id of ["group", "pollutant"]) byId(id).addEventListener("change", draw);
byId("pollutant").selectedIndex = data.leading;
draw();
if (byId("front-stacks")) drawFrontPage();
