// Orbits and equilibria of `model`, whose functions are generated from the equations.
// Each of them takes a state x and a setting p: the parameters' values, then the initial state.

const MOST_STEPS = 12000;
const TOLERANCE = 1e-5;
const SMALL = 1e-9;

/** One step of Rodas3 (Sandu and others, 1997), which stays stable on stiff models. */
function rosenbrockStep(x, p, h) {
  const solve = shiftedSolver(square(model.jacobian(x, p)), x.map(() => 2 / h));
  const rates = model.rates(x, p);
  const k1 = solve(rates);
  const k2 = solve(rates.map((f, i) => f + (4 * k1[i]) / h));
  const third = x.map((value, i) => value + 2 * k1[i]);
  const k3 = solve(model.rates(third, p).map((f, i) => f + (k1[i] - k2[i]) / h));
  const fourth = third.map((value, i) => value + k3[i]);
  const error = solve(model.rates(fourth, p).map((f, i) => f + (k1[i] - k2[i] - (8 / 3) * k3[i]) / h));
  return { next: fourth.map((value, i) => value + error[i]), error };
}

/**
 * The solution from `start`. It ends early if it blows up, is undefined, or needs too many steps.
 * An infection can return from a very deep trough, so small states are followed if that is affordable.
 */
function orbit(start, p, duration) {
  const course = integrate(start, p, duration, 1e-250);
  if (course.complete) return course;
  const rough = integrate(start, p, duration, SMALL);
  const lostInfection = rough.states.some((x) => data.infected.some((i) => x[i] < 0));
  return rough.complete && !lostInfection ? rough : course;
}

/** A state keeps some relative accuracy down to `depth` times the initial size, once it has been visible. */
function integrate(start, p, duration, depth) {
  const size = largest(start) || 1;
  const course = { times: [0], states: [start], complete: false };
  let x = data.forced ? [...start, 0] : start; // a forced model carries the time as one more state
  let [t, h] = [0, duration * 1e-6];
  const floors = x.map(() => SMALL * size);
  for (let step = 0; step < MOST_STEPS && !course.complete; step++) {
    for (const i of range(x.length)) if (Math.abs(x[i]) > SMALL * size) floors[i] = depth * size;
    h = Math.min(h, duration / 250, duration - t);
    const { next, error } = rosenbrockStep(x, p, h);
    const allowed = next.map(Math.abs).map((y, i) => TOLERANCE * ((y < SMALL * size ? 300 * y : y) + floors[i]));
    const inaccuracy = largest(error.map((e, i) => e / allowed[i]));
    // This method can step accurately through infinity and out the other side, so leaps are refused too.
    const leap = largest(start.map((_, i) => next[i] - x[i])) / (largest(x) + size);
    const excess = Math.max(inaccuracy, 4 * leap);
    if (excess <= 1) {
      [t, x] = [t + h, next];
      course.times.push(t);
      course.states.push(x.slice(0, start.length));
      course.complete = t >= duration * (1 - 1e-12);
    }
    h *= Math.min(4, Math.max(0.2, 0.9 * excess ** (-1 / 3))) || 0.2;
    if (h < 1e-15 * duration || largest(x) > 1e12 * size) break;
  }
  return course;
}

/** One step of Newton's method, on the equations or on the growth rates per head. */
function newtonStep(x, p, perHead) {
  const rates = model.balance(x, p);
  const held = x.map((value, i) => value === 0 && rates[i] === 0);
  const jacobian = square(model.balanceJacobian(x, p)).map((row, i) =>
    row.map((entry, j) => (held[i] || held[j] ? Number(i === j) : entry)),
  );
  return shiftedSolver(jacobian, x.map((value, i) => (perHead && value ? rates[i] / value : 0)))(rates);
}

/** Rounding noise can stop Newton's method, but only an equilibrium draws it back from either side. */
function drawsBack(x, p) {
  return [1e-7, -1e-7].every((share) => {
    const nudged = x.map((value, i) => value * (1 + share / (i + 1)));
    return newtonStep(nudged, p, false).every((d, i) => Math.abs(nudged[i] + d - x[i]) <= 1e-9 * Math.abs(x[i]));
  });
}

/** No state changes sign or leaps. */
function newton(start, p, perHead) {
  let x = start;
  for (let step = 0; step < 80 && allFinite(x); step++) {
    const change = newtonStep(x, p, perHead);
    if (change.every((d, i) => Math.abs(d) <= 1e-11 * Math.abs(x[i]))) return drawsBack(x, p) ? x : null;
    const [bound, floor] = [[10, 2, 1.3][step % 3], 1e-12 * Math.max(largest(x), largest(start))];
    x = x
      .map((value, i) => (value ? value * Math.min(bound, Math.max(1 / bound, 1 + change[i] / value)) : change[i]))
      .map((value) => (Math.abs(value) < floor ? 0 : value));
  }
  return null;
}

const sameState = (x, y) => x.every((value, i) => Math.abs(value - y[i]) <= 1e-7 * Math.abs(value));
const isDefined = (x, p) => allFinite(x) && model.divisors(x, p).every((d) => Math.abs(d) > 0);

function searched(p, guesses) {
  const healthy = (x) => x.map((value, i) => (data.infected.includes(i) ? 0 : value));
  const found = [];
  for (const guess of [...guesses, ...guesses.map(healthy), guesses[0].map(() => 0)]) {
    for (const x of [newton(guess, p, false), newton(guess, p, true)]) {
      if (x && !found.some((other) => sameState(x, other))) found.push(x);
    }
  }
  const kind = (x) => (sameState(x, healthy(x)) ? "disease_free" : "endemic");
  const name = (x) => (!largest(x) ? "zero" : data.infected.length ? kind(x) : "equilibrium");
  return found.sort((x, y) => x[0] - y[0]).map((state) => ({ name: name(state), state }));
}

/** From the derived formulas; null where there are none, or at a setting where one breaks down. */
function derived(p) {
  if (!model.branches || model.special([], p).includes(0)) return null;
  return model.branches.flatMap((branch, i) => {
    const roots = branch.polynomial ? realRoots(branch.polynomial([], p)) : [0];
    const { names, family } = data.branches[i];
    return roots.map((root, rank) => ({ name: names[rank], family, state: branch.state([root], p) }));
  });
}

/** From inside the region. None at a jump, a kink or an infinite slope. */
function spectrumAt(x, p) {
  if (!allFinite(model.levelJacobian(x, p))) return [];
  const isSwitch = (y) => model.switches(y, p).some((gap) => !(Math.abs(gap) > 0));
  if (!isSwitch(x)) return eigenvalues(square(model.levelJacobian(x, p)));
  const moved = (j, by) => x.map((value, i) => (i === j ? by : value));
  const isFace = (j) => x[j] === 0 && model.margins(moved(j, -1e-100), p).some((margin) => margin < 0);
  const inside = x.map((value, j) => (isFace(j) ? 1e-100 * (1 + j / 7) : value));
  const before = model.rates(x, p);
  const jumps = model.rates(inside, p).some((rate, i) => !(Math.abs(rate - before[i]) < 1e-50));
  return jumps || isSwitch(inside) ? [] : eigenvalues(square(model.levelJacobian(inside, p)));
}

function verdict([rightmost]) {
  if (!rightmost) return "non-smooth";
  return rightmost.re < 0 ? "stable" : rightmost.re > 0 ? "unstable" : "borderline";
}

/** The equilibria with their verdicts, and whether they come from formulas. A search starts from `guesses`. */
function equilibria(p, guesses) {
  if (data.forced) return { points: [], complete: false };
  const exact = derived(p);
  const points = (exact ?? searched(p, guesses))
    .filter(({ state }) => isDefined(state, p))
    .map((point) => {
      const spectrum = spectrumAt(point.state, p);
      const slack = 1e-13 * largest(point.state);
      const inside = (margin, i) => (data.strict[i] ? margin > 0 : margin >= -slack);
      return {
        ...point,
        eigenvalues: spectrum,
        feasible: model.margins(point.state, p).every(inside),
        stability: verdict(spectrum),
      };
    });
  return { points, complete: exact !== null };
}
