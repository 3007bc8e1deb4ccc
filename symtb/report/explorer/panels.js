// The panels. Each draws one view: {p, start, duration, axes, course, orbits, points, complete, shown}.

const DISC = "M-5 0a5 5 0 1 0 10 0a5 5 0 1 0-10 0";
const SHAPES = [DISC, "M-4.5-4.5h9v9h-9z", "M0-6l6 10h-12z", "M0-6l6 6-6 6-6-6z", "M0 6l6-10h-12z"];
const SHADE = { d: "M-9-6h18v12h-18z", class: "outside" };
const shape = (i) => SHAPES[i % SHAPES.length];

const root = document.getElementById("explorer");
const part = (name) => root.querySelector(`[data-part="${name}"]`);
const withUnit = (name, unit) => (unit ? `${name} (${unit})` : name);

function legend(name, entries) {
  part(name).replaceChildren();
  for (const [text, attributes] of entries) add(swatch(add(part(name), "span"), attributes), "span", {}, text);
}

function swatch(parent, attributes) {
  parent.append(part("swatch").content.cloneNode(true));
  add(parent.lastElementChild, "path", { d: "M-9 0h18", ...attributes });
  return parent;
}

const pointStyle = (point) => ({
  d: shape(point.index),
  class: `point ${point.stability}`,
  color: colour(point.index),
});

/** With one state the portrait is its rate against it. With more, it is the plane of the two chosen. */
function drawPortrait(view) {
  const n = data.states.length;
  const rates = (x) => model.rates([...x, 0], view.p);
  const project = (x) => (n === 1 ? [x[0], rates(x)[0]] : view.axes.map((i) => x[i]));
  const held = [...view.course.states, ...view.shown.map((point) => point.state)].map(project);
  const axes = [0, 1].map((k) => {
    const { name, unit } = data.states[view.axes[k]];
    return { limits: limits(held.map((point) => point[k])), label: withUnit(name, unit) };
  });
  const entries = [["orbit", { class: "orbit" }]];
  let graph = [];
  if (n === 1) {
    const [low, high] = axes[0].limits;
    graph = range(201).map((i) => project([low + ((high - low) * i) / 200]));
    axes[1] = { limits: limits(graph.map((point) => point[1])), label: `rate of ${data.states[0].name}` };
  }
  const chart = new Chart(part("portrait"), ...axes);
  if (n === 1) chart.lines([graph, axes[0].limits.map((x) => [x, 0])], { class: "guide" });
  if (n === 2 && view.axes[0] !== view.axes[1]) entries.push(...drawPlane(chart, view, rates));
  for (const course of [view.course, ...view.orbits]) {
    drawOrbit(chart, course.states.map(project), course === view.course ? "orbit" : "orbit clicked");
  }
  for (const point of view.points) chart.mark(project(point.state), shape(point.index), pointStyle(point));
  legend("portrait-legend", entries);
  return chart;
}

/** The infeasible part, the direction field and the nullclines. Returns their entries for the legend. */
function drawPlane(chart, view, rates) {
  const ordered = (pair) => view.axes.map((i) => pair[i]); // its own inverse, with two states
  data.strict.forEach((_, i) => {
    const outside = chart.contour((point) => model.margins(ordered(point), view.p)[i], data.flatRegion ? 1 : 40);
    chart.lines(outside.negative, { class: "outside" });
  });
  const entries = data.strict.length ? [["not feasible", SHADE]] : [];
  if (data.forced) return entries;
  for (const cell of range(14 * 12)) {
    const point = chart.at([((cell % 14) + 0.5) / 14, (Math.floor(cell / 14) + 0.5) / 12]);
    chart.arrow(point, ordered(rates(ordered(point))), "M-5 0h10l-3-2m3 2l-3 2", { class: "field" });
  }
  data.states.forEach(({ name }, i) => {
    const style = { class: "nullcline", stroke: colour(i), "stroke-width": i ? 1.2 : 2 };
    chart.lines(chart.contour((point) => rates(ordered(point))[i], 71).zero, style);
    entries.push([`${name}\u2032 = 0`, style]);
  });
  return entries;
}

function drawOrbit(chart, points, kind) {
  chart.lines([points], { class: kind });
  chart.mark(points[0], "M-2.5 0a2.5 2.5 0 1 0 5 0a2.5 2.5 0 1 0-5 0", { class: "head" });
  const [x, y] = chart.pixel(points[0]);
  const away = points.findIndex((point) => Math.hypot(chart.pixel(point)[0] - x, chart.pixel(point)[1] - y) > 35);
  if (away < 1) return;
  const direction = points[away].map((value, i) => value - points[away - 1][i]);
  chart.arrow(points[away], direction, "M4 0l-9-4v8z", { class: "head" });
}

/** The newest orbit against time. */
function drawCourse(view) {
  const course = view.orbits.at(-1) ?? view.course;
  const chart = new Chart(
    part("course"),
    { limits: [0, view.duration], label: withUnit("time", data.timeUnit) },
    { limits: limits(course.states.flat()), label: "" },
  );
  const entries = data.states.map(({ name }, i) => {
    const style = { class: "course", stroke: colour(i), "stroke-dasharray": dashes(i) };
    chart.lines([course.states.map((x, k) => [course.times[k], x[i]])], style);
    return [`${name} ends at ${format(course.states.at(-1)[i], 4)}`, style];
  });
  legend("course-legend", entries);
  const end = format(course.times.at(-1), 4);
  const stopped = `The orbit stops at time ${end}: it blows up, is undefined, or changes too fast to follow.`;
  const which = view.orbits.length ? "This is the orbit that you started last." : "";
  part("course-note").textContent = course.complete ? which : stopped;
}

function drawEigenvalues(view) {
  const all = view.shown.flatMap((point) => point.eigenvalues);
  // A fast eigenvalue would squeeze those that decide stability onto the axis.
  const reach = 12 * largest(view.shown.map((point) => modulus(point.eigenvalues[0] ?? complex(0)))) || Infinity;
  const near = all.filter((z) => modulus(z) <= reach);
  const size = largest(near.map(modulus)) || 1;
  const chart = new Chart(
    part("eigenvalues"),
    { limits: limits([...near.map((z) => z.re), size / 5, -size / 5]), label: "real part" },
    { limits: limits([...near.map((z) => z.im), size / 5, -size / 5]), label: "imaginary part" },
  );
  chart.lines(chart.contour(([re]) => -re, 1).negative, { class: "outside" });
  chart.lines([chart.limits[0].map((x) => [x, 0]), chart.limits[1].map((y) => [0, y])], { class: "guide" });
  for (const point of view.shown) {
    for (const z of point.eigenvalues) chart.mark([z.re, z.im], shape(point.index), pointStyle(point));
  }
  legend("eigenvalues-legend", [...view.shown.map((point) => [title(point), pointStyle(point)]), ["growth", SHADE]]);
  const hidden = all.length - near.length;
  part("eigenvalues-note").textContent = hidden ? `Off the scale: ${hidden} more, listed in the table.` : "";
}

const title = (point) => point.name.replace("disease_free", "disease-free") + (point.family ? " (of a family)" : "");

function formatSpectrum(spectrum) {
  const one = (z) => (z.im ? `${format(z.re, 4)}\u00a0\u00b1\u00a0${format(z.im, 4)}i` : format(z.re, 4));
  return spectrum.filter((z) => z.im >= 0).map(one).join(", ");
}

function drawTable(view) {
  part("equilibria").replaceChildren();
  for (const point of view.points) {
    const row = add(part("equilibria"), "tr", { "data-name": point.name, class: point.feasible ? "" : "infeasible" });
    add(swatch(add(row, "th", { scope: "row" }), pointStyle(point)), "span", {}, title(point));
    add(row, "td", { class: "stability" }, point.stability + (point.feasible ? "" : ", not feasible"));
    const coordinates = point.state.map((x, i) => `${data.states[i].name}\u00a0=\u00a0${format(x)}`);
    add(row, "td", { class: "state" }, coordinates.join(", "));
    add(row, "td", { class: "spectrum" }, formatSpectrum(point.eigenvalues));
  }
  if (!view.points.length) add(add(part("equilibria"), "tr"), "td", { colspan: 4 }, "None at these values.");
  part("search-note").hidden = view.complete;
}

/** For each threshold: which side the setting is on, in words and on a gauge as long as the slider. */
function drawThresholds(view, ranges) {
  part("thresholds").replaceChildren();
  model.thresholds([], view.p).forEach((level, i) => {
    const { name, parameter } = data.thresholds[i];
    const [value, [low, high]] = [view.p[parameter], ranges[parameter]];
    const side = Math.abs(value - level) <= 1e-12 * Math.abs(level) ? "at" : value > level ? "above" : "below";
    const here = `${data.parameters[parameter].name} = ${format(value)}`;
    const item = add(part("thresholds"), "li", { "data-name": name });
    if (!Number.isFinite(level)) return add(item, "span", {}, `${name} is undefined here`);
    add(item, "span", {}, `${here} is ${side} ${name} = ${format(level)}`);
    const gauge = add(item, "span", { class: "gauge", "aria-hidden": "true" });
    const share = (x) => `${100 * Math.min(1, Math.max(0, (x - low) / (high - low)))}%`;
    add(gauge, "span", { class: "below" }).style.width = share(level);
    add(gauge, "span", { class: "here" }).style.left = share(value);
  });
}
