// The controls hold the setting; `redraw` turns it into a view and hands that to the panels.

const controls = (name) => [...root.querySelectorAll(`[data-part="${name}"]`)];
const [sliders, boxes, startBoxes] = ["slider", "value", "start"].map(controls);
const MOST_ORBITS = 8;

let values, ownStart, duration, clicked, lastFound, portrait, cursor;

/** The initial state follows the parameters where the model says so, until the reader types their own. */
const startState = () => model.initial([], values).map((x, i) => ownStart[i] ?? x);

function currentView() {
  const start = startState();
  const p = [...values, ...start];
  const course = orbit(start, p, duration);
  const { points, complete } = equilibria(p, [start, course.states.at(-1), ...data.guesses, ...lastFound]);
  lastFound = points.map((point) => point.state);
  // A branch keeps its colour and shape while others come and go.
  const names = [...new Set([...data.branches.flatMap((branch) => branch.names), ...points.map((x) => x.name)])];
  points.forEach((point, i) => (point.index = complete ? names.indexOf(point.name) : i));
  return {
    p,
    start,
    duration,
    course,
    points,
    complete,
    axes: controls("axis").map((select) => Number(select.value)),
    orbits: clicked.map((x) => orbit(x, p, duration)),
    shown: points.filter((point) => point.feasible || part("everything").checked),
  };
}

function redraw() {
  const view = currentView();
  portrait = drawPortrait(view);
  drawCursor();
  drawCourse(view);
  drawEigenvalues(view);
  drawTable(view);
  drawThresholds(view, sliders.map((slider) => [Number(slider.min), Number(slider.max)]));
  view.start.forEach((x, i) => {
    if (ownStart[i] === undefined) startBoxes[i].value = Number.isFinite(x) ? Number(x.toPrecision(6)) : "";
  });
  const broken = data.assumptions.filter((_, i) => !model.assumptions([], view.p)[i]);
  part("warning").textContent = broken.length ? `These values break the assumption ${broken.join(" and ")}.` : "";
  root.view = view; // the unrounded numbers, for the browser's console
}

function drawCursor() {
  portrait.area.querySelector(".cursor")?.remove();
  portrait.mark(portrait.at(cursor), "M-8 0h16M0-8v16", { class: "cursor" });
}

/** Set a parameter. Its slider stretches to reach the value. */
function setValue(i, value, typed = false) {
  const slider = sliders[i];
  values[i] = value;
  if (value > Number(slider.max)) slider.max = value > 0 ? roundUp(1.5 * value) : 0;
  if (value < Number(slider.min)) slider.min = value < 0 ? -roundUp(-1.5 * value) : value / 2;
  slider.value = value;
  if (!typed) boxes[i].value = value;
}

/** Long enough to see the slowest feasible equilibrium settle, or a dozen turns about it. */
function naturalDuration() {
  const feasible = currentView().points.filter((point) => point.feasible && point.eigenvalues.length);
  const stable = feasible.filter((point) => point.stability === "stable");
  const spectrum = (stable.length ? stable : feasible).flatMap((point) => point.eigenvalues).filter(modulus);
  const settling = largest(spectrum.map((z) => (z.re > 0 ? 20 : 7) / Math.abs(z.re)).filter(Number.isFinite));
  const ringing = spectrum.filter((z) => z.im > 3 * Math.abs(z.re)).map((z) => 70 / z.im);
  const span = Math.min(settling || Infinity, ...ringing);
  return span < Infinity ? roundUp(span) : 50;
}

function reset() {
  [values, ownStart, clicked, lastFound, cursor, duration] = [[], [], [], [], [0.5, 0.5], 1];
  data.parameters.forEach(({ value, low, high }, i) => {
    Object.assign(sliders[i], { min: low, max: high });
    setValue(i, value);
  });
  part("everything").checked = false;
  part("duration").value = duration = naturalDuration();
  redraw();
}

/** States that are not on an axis take their initial values. */
function startOrbit(shares) {
  if (!shares.every((share) => share >= 0 && share <= 1)) return;
  const [x, y] = portrait.at(shares);
  const state = startState();
  state[root.view.axes[1]] = y;
  state[root.view.axes[0]] = x;
  clicked = [...clicked, state].slice(-MOST_ORBITS);
  cursor = shares;
  redraw();
}

/** A link names parameters, and perhaps the state of the equilibrium that it is about. */
function follow(link) {
  const given = new Map(Object.entries(JSON.parse(link.dataset.values)));
  data.parameters.forEach(({ name, value }, i) => setValue(i, Number.isFinite(given.get(name)) ? given.get(name) : value));
  const named = data.states.map(({ name }) => given.get(name));
  const isNamed = (point) => named.every((x, i) => Math.abs(x - point.state[i]) <= 1e-4 * largest(named));
  clicked = [];
  const { points } = currentView();
  const subjects = points.some(isNamed) ? points.filter(isNamed) : points;
  part("everything").checked = !subjects.some((point) => point.feasible);
  part("duration").value = duration = naturalDuration();
  redraw();
}

function onNumber(input, accept) {
  input.addEventListener("input", () => {
    if (!Number.isFinite(input.valueAsNumber)) return;
    accept(input.valueAsNumber);
    redraw();
  });
}

sliders.forEach((slider, i) => onNumber(slider, (x) => (boxes[i].value = values[i] = Number(x.toPrecision(6)))));
boxes.forEach((box, i) => onNumber(box, (x) => setValue(i, x, true)));
startBoxes.forEach((box, i) => onNumber(box, (x) => (ownStart[i] = x)));
onNumber(part("duration"), (x) => x > 0 && (duration = x));
for (const input of [...controls("axis"), part("everything")]) input.addEventListener("change", redraw);
part("reset").addEventListener("click", reset);
part("clear").addEventListener("click", () => {
  clicked = [];
  redraw();
});
part("portrait").addEventListener("click", (event) => startOrbit(portrait.shares(event)));
part("portrait").addEventListener("keydown", (event) => {
  const move = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowDown: [0, -1], ArrowUp: [0, 1] }[event.key];
  if (!move && event.key !== "Enter" && event.key !== " ") return;
  event.preventDefault();
  if (!move) return startOrbit(cursor);
  cursor = cursor.map((share, i) => Math.min(1, Math.max(0, share + move[i] / 40)));
  drawCursor();
});
document.addEventListener("click", (event) => {
  const link = event.target.closest?.("a[data-values]");
  if (link) follow(link);
});
reset();
