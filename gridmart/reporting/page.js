// The report's choosers and charts. What is chosen stands in the address, so that Back and a link bring it back.
const data = JSON.parse(document.getElementById("data").textContent);
const NARROW = 560, PRINTED = 680;
const scenarios = document.getElementById("scenario"), zones = document.getElementById("zone");
const opening = scenarios.selectedIndex;
let chosen = new URLSearchParams(), printing = false;

// A copy each time, since plotly writes into what it is given. [true, n] stands for the pool's nth piece.
function unpacked(value) {
  if (Array.isArray(value)) return value[0] === true && typeof value[1] === "number" ? unpacked(data.pool[value[1]]) : value.map(unpacked);
  return value && typeof value === "object" ? Object.fromEntries(Object.entries(value).map(([name, each]) => [name, unpacked(each)])) : value;
}

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

// Users' names are escaped for plotly, which reads tags.
const unescaped = (text) => text.replaceAll("&lt;", "<").replaceAll("&gt;", ">").replaceAll("&amp;", "&");
const escaped = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

function choose(key, value) {
  chosen.set(key, value);
  try {
    history.replaceState(null, "", `#${chosen}`);
  } catch {} // a notebook's frame has no address
  drawScenario(key);
}

function chooser(words, key, names, index) {
  const select = element("select", { id: `choose-${key}`, onchange: () => choose(key, names[select.selectedIndex]) });
  select.append(...names.map((name, place) => new Option(name, name, false, place === index)));
  return element("label", {}, `${words} `, select);
}

function chosenIndex(key, names, otherwise) {
  return names.includes(chosen.get(key)) ? names.indexOf(chosen.get(key)) : otherwise;
}

// As Plotly.update would: a value for each trace, and dotted paths into the layout.
function update(figure, traces, layout) {
  for (const [name, values] of Object.entries(traces)) figure.data.forEach((trace, place) => (trace[name] = values[place]));
  for (const [path, value] of Object.entries(layout)) {
    const [first, second] = path.split(".");
    figure.layout[first] = second ? { ...figure.layout[first], [second]: value } : value;
  }
}

function withHour(figure, controls) {
  const names = figure.frames.map((frame) => frame.name), index = chosenIndex("view", names, 0), frame = figure.frames[index];
  frame.traces.forEach((place, at) => {
    const trace = figure.data[place], changes = frame.data[at];
    Object.assign(trace, changes, changes.marker && { marker: { ...trace.marker, ...changes.marker } });
  });
  controls.push(chooser("Show", "view", names, index));
  delete figure.frames;
}

function withBorders(figure, zone, controls, notes) {
  const planes = figure.layout.meta.planes, places = planes.borders.map((_, place) => place);
  const own = places.filter((place) => planes.ends[place].includes(zone)), usual = [...new Set([...own, ...places])];
  if (zone && !own.length) notes.push(`${zone} has no border inside the flow-based region.`);
  const x = chosenIndex("x", planes.borders, usual[0]);
  let y = chosenIndex("y", planes.borders, -1);
  if (y < 0 || y === x) y = usual.find((place) => place !== x);
  const hour = chosenIndex("hour", planes.hours, planes.opening), view = planes.views[`${Math.min(x, y)} ${Math.max(x, y)}`][hour];
  const [across, up] = x < y ? [0, 1] : [1, 0], along = [view.x, view.y];
  update(figure, { x: along[across], y: along[up], text: view.text }, {
    "xaxis.range": view.ranges[across], "xaxis.title": { text: `Exchange from ${escaped(planes.borders[x])} (MW)` },
    "yaxis.range": view.ranges[up], "yaxis.title": { text: `Exchange from ${escaped(planes.borders[y])} (MW)` },
    "title.text": `Flow-based domain<br><sup>${view.remark}</sup>`,
  });
  controls.push(chooser("Across", "x", planes.borders, x), chooser("Up", "y", planes.borders, y), chooser("At", "hour", planes.hours, hour));
  if (planes.hours.length < planes.steps) notes.push(`These are the ${planes.hours.length} most congested steps. The explorer has all.`);
}

// The title stands above the plot as text, where it wraps. The legend goes below, where it has the plot's width.
function fit(figure, width) {
  const layout = figure.layout, isMap = layout.meta?.is_map, isNarrow = width < NARROW;
  const listed = figure.data.filter((trace) => trace.name && trace.showlegend !== false && !(printing && trace.visible === "legendonly"));
  for (const trace of figure.data) if (!listed.includes(trace)) trace.showlegend = false;
  const hasLegend = layout.showlegend ?? listed.length > 1;
  const entry = 45 + 6.5 * Math.max(0, ...listed.map((trace) => trace.name.length));
  const legendHeight = hasLegend ? 10 + 20 * Math.ceil(listed.length / Math.max(1, Math.floor((width - 90) / entry))) : 0;
  const plotHeight = isMap ? Math.min(layout.height, 0.9 * width) : layout.height - layout.margin.t + 20;
  Object.assign(layout, { title: undefined, width, height: plotHeight + legendHeight, showlegend: hasLegend });
  layout.margin = { ...layout.margin, t: isNarrow || printing ? 8 : 28, b: legendHeight + (isMap ? 6 : 50), ...(isNarrow && { l: isMap ? 0 : 45, r: 8 }) };
  layout.legend = { orientation: "h", xref: "container", x: 0, xanchor: "left", yref: "container", y: 0, yanchor: "bottom", maxheight: legendHeight + 60 };
  if (isNarrow || matchMedia("(pointer: coarse)").matches) layout.dragmode = false; // so that a swipe scrolls
  if (isNarrow && layout.xaxis?.nticks) layout.xaxis.nticks = 2; // a sample's long labels
  if (isNarrow && figure.data[0].orientation === "h") {
    const names = figure.data[0].y, cut = (name) => (name.length > 16 ? `${name.slice(0, 7)}…${name.slice(-8)}` : name);
    Object.assign(layout.yaxis, { tickvals: names, ticktext: names.map((name) => escaped(cut(unescaped(name)))) });
  }
}

function card(name, figure, zone) {
  const meta = figure.layout.meta ?? {}, controls = [], notes = [];
  const follows = Boolean(zone) && Object.hasOwn(meta.by_zone ?? {}, zone);
  if (figure.frames?.length) withHour(figure, controls);
  if (meta.planes) withBorders(figure, zone, controls, notes);
  else if (follows) update(figure, ...meta.by_zone[zone]);
  else if (zone) notes.push(`This chart does not follow ${zone}. ${meta.otherwise ?? "It covers the whole system."}`);
  const [title, remark] = unescaped(figure.layout.title.text.replace(/<br><sup>(.*)<\/sup>/, "\n$1")).split("\n");
  const heading = follows && !title.includes(`in ${zone}`) ? `${title}: ${zone}` : title;
  const remarks = [remark, ...notes].filter(Boolean).join(" ");
  const caption = element("figcaption", {}, element("h3", {}, heading), element("p", { className: "quiet" }, remarks), ...controls);
  const isWide = meta.is_map || ["cost", "zone_prices"].includes(name);
  return element("figure", { className: isWide ? "wide" : "" }, caption, element("div", { id: name }));
}

function drawAll(holder, figures, zone, only) {
  const names = only ?? Object.keys(figures);
  holder.style.minHeight = `${holder.offsetHeight}px`; // or the page would jump while it is empty
  for (const old of holder.querySelectorAll(".js-plotly-plot")) if (!only || only.includes(old.id)) Plotly.purge(old);
  // All places first, so that each figure is drawn at its final width.
  if (only) for (const name of only) document.getElementById(name).parentElement.replaceWith(card(name, figures[name], zone));
  else holder.replaceChildren(...names.map((name) => card(name, figures[name], zone)));
  for (const name of names) {
    const width = printing ? PRINTED : document.getElementById(name).clientWidth;
    fit(figures[name], width);
    const bar = width < NARROW || printing ? false : "hover", unwanted = ["select2d", "lasso2d", "sendChartToCloud"];
    Plotly.newPlot(name, { ...figures[name], config: { displayModeBar: bar, displaylogo: false, showSendToCloud: false, modeBarButtonsToRemove: unwanted } });
  }
  holder.style.minHeight = "";
}

function drawScenario(changed) {
  scenarios.selectedIndex = chosenIndex("scenario", data.scenarios.map((each) => each.about.name), opening);
  const { about, figures } = data.scenarios[scenarios.selectedIndex];
  const zone = about.zones.includes(chosen.get("zone")) ? chosen.get("zone") : "";
  zones.replaceChildren(new Option("all zones", ""), ...about.zones.map((name) => new Option(name, name, false, name === zone)));
  const only = { view: ["map"], x: ["domain"], y: ["domain"], hour: ["domain"] }[changed];
  drawAll(document.getElementById("figures"), unpacked(figures), zone, only);
  if (only) document.getElementById(`choose-${changed}`).focus({ preventScroll: true });
}

function draw() {
  if (location.hash.includes("=")) chosen = new URLSearchParams(location.hash.slice(1));
  drawAll(document.getElementById("shared"), unpacked(data.shared), "");
  drawScenario();
}

scenarios.addEventListener("change", () => choose("scenario", data.scenarios[scenarios.selectedIndex].about.name));
zones.addEventListener("change", () => choose("zone", zones.value));
addEventListener("hashchange", () => location.hash.includes("=") && draw());
// Paper cannot unfold a table.
let folded = [];
function setPrinting(is) {
  if (is && !printing) folded = [...document.querySelectorAll("details:not([open], #settings)")];
  for (const each of folded) each.open = is;
  printing = is;
  draw();
}
addEventListener("beforeprint", () => setPrinting(true));
addEventListener("afterprint", () => setPrinting(false));
let drawnWidth = innerWidth, redrawing;
addEventListener("resize", () => {
  clearTimeout(redrawing);
  if (innerWidth !== drawnWidth && !printing) redrawing = setTimeout(() => { drawnWidth = innerWidth; draw(); }, 150);
});
draw();
