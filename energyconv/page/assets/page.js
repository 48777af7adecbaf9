// Fill the page's sections and tie them together.
const MOST_BUTTONS = 30, MOST_BARS = 200;
const painters = new Map();
const graph = makeGraph(byId("graph"), (k) => showVertex(k, false));

function addPlot(references, stacked) {
  const canvas = element("canvas", {});
  painters.set(canvas, () => plot(canvas, references, stacked));
  return canvas;
}

function paint() {
  for (const [canvas, painter] of painters) canvas.isConnected ? painter() : painters.delete(canvas);
}

function table(heading, rows) {
  if (!rows?.length) return [];
  const lines = rows.map(([name, value]) => element("tr", {}, element("th", {}, name),
    element("td", {}, typeof value === "number" ? addPlot([value], false) : value)));
  return [element("h3", {}, heading), element("table", {}, ...lines)];
}

function buttons(numbers, label, action) {
  const shown = numbers.slice(0, MOST_BUTTONS).map((k) => element("button", { onclick: () => action(k) }, label(k)));
  return numbers.length > MOST_BUTTONS ? [...shown, `and ${numbers.length - MOST_BUTTONS} more`] : shown;
}

const vertexButtons = (numbers) => buttons(numbers, (k) => page.vertices[k].name, (k) => showVertex(k, true));

function showDetail(title, model, vertex, neighbours) {
  byId("detail").replaceChildren(
    element("h2", {}, title, element("span", { className: "aside" }, model ? `model ${model.name}` : "")),
    ...[vertex.description, model?.description].filter(Boolean).map((text) => element("p", {}, text)),
    ...Object.entries(model?.sections ?? {}).flatMap(([heading, rows]) => table(heading, rows)),
    ...table("Data", vertex.data),
    ...table("Solution", vertex.values),
    ...(neighbours.length ? [element("h3", {}, "Joined to"), ...vertexButtons(neighbours)] : []),
  );
  paint();
}

function showVertex(k, zoom) {
  const vertex = page.vertices[k];
  const neighbours = page.links.filter((link) => link.includes(k)).map(([one, other]) => (one === k ? other : one));
  showDetail(vertex.name, page.models[vertex.model], vertex, neighbours);
  graph.select(k, zoom);
}

function showModel(k) {
  showDetail(page.models[k].name, page.models[k], {}, []);
}

function chooser(id, names, show, first = 0) {
  if (!names.length) return;
  const section = byId(id), body = element("div", {}), select = element("select", { ariaLabel: id });
  names.forEach((name) => select.append(element("option", {}, name)));
  select.onchange = () => {
    body.replaceChildren(...show(select.selectedIndex));
    paint();
  };
  section.firstElementChild.append(select);
  section.append(body);
  section.hidden = false;
  select.selectedIndex = first;
  select.onchange();
}

function showCosts(costs) {
  const rest = costs.slice(MOST_BARS).reduce((sum, [, amount]) => sum + amount, 0);
  const shown = costs.length > MOST_BARS ? [...costs.slice(0, MOST_BARS), ["all others", rest]] : costs;
  const largest = Math.abs(costs[0]?.[1]);
  const rows = shown.map(([name, amount]) => {
    const bar = element("span", { className: "bar" });
    Object.assign(bar.style, { width: `${68 * Math.min(1, Math.abs(amount) / largest)}%`, background: colour(amount > 0 ? 0 : 2) });
    return element("tr", {}, element("th", {}, name), element("td", {}, bar, longNumber.format(amount)));
  });
  byId("costs").append(element("div", { className: "bars" }, element("table", {}, ...rows)));
  byId("costs").hidden = !rows.length;
}

function showResults({ costs, balances, levels }) {
  showCosts(costs);
  const busiest = balances.reduce((best, each, k) => (each.parts.length > balances[best].parts.length ? k : best), 0);
  chooser("balance", balances.map((each) => each.name), (k) => [
    addPlot(balances[k].parts.map(([, reference]) => reference), true),
    element("div", { className: "legend" }, ...balances[k].parts.map(([label], n) => swatch(n, label))),
  ], busiest);
  const priced = balances.filter((each) => each.price !== null);
  chooser("price", priced.map((each) => each.name), (k) => [addPlot([priced[k].price], false)], busiest);
  chooser("level", levels.map(([name]) => name), (k) => [addPlot([levels[k][1]], false)]);
}

function setUpPeriod() {
  const clamp = (input, least) => Math.min(page.steps - 1, Math.max(least, Math.round(input.value - page.first) || 0));
  for (const end of ["from", "to"]) {
    Object.assign(byId(end), { min: page.first, max: page.first + page.steps - 1, value: page.first + period[end] });
    byId(end).oninput = () => {
      period.from = clamp(byId("from"), 0);
      period.to = clamp(byId("to"), period.from);
      paint();
    };
  }
  byId("caution").append(page.scenarios > 1 ? "Values are weighted means over the scenarios. " : "",
                         page.stride > 1 ? `Each point is the mean of ${page.stride} steps.` : "");
  byId("period").hidden = page.steps === 1 || !page.series.length;
}

byId("facts").append(...page.facts.map(([name, value]) => element("div", {}, element("dt", {}, name), element("dd", {}, value))));
byId("notes").append(...page.notes.slice(0, MOST_BUTTONS).map((note) => element("p", {}, note)));
byId("notes").hidden = !page.notes.length;
byId("legend").append(...page.models.slice(0, COLOURS.length).map((model, k) => swatch(k, model.name)));
byId("search").oninput = () => {
  const wanted = byId("search").value.toLowerCase();
  const matching = (list) => [...list.keys()].filter((k) => list[k].name.toLowerCase().includes(wanted));
  const models = buttons(matching(page.models), (k) => `model ${page.models[k].name}`, showModel);
  const idle = !wanted && page.vertices.length;
  byId("matches").replaceChildren(...(idle ? [] : [...vertexButtons(matching(page.vertices)), ...models]));
};
byId("search").oninput();
setUpPeriod();
if (page.results) showResults(page.results);
if (page.vertices.length) {
  const named = page.results?.levels[0]?.[0] ?? "";
  showVertex(Math.max(0, page.vertices.findIndex((vertex) => named.startsWith(`${vertex.name}: `))), false);
} else if (page.models.length) {
  showModel(0);
}
window.onresize = () => {
  graph.draw();
  paint();
};
