// SVG axes and marks. Text goes in through textContent alone, so a name is never read as markup.

const MARGIN = { left: 58, right: 14, top: 10, bottom: 42 };
// Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
const COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555"];
const colour = (i) => COLOURS[i % COLOURS.length];
const dashes = (i) => ["none", "7 3", "2 3"][Math.floor(i / COLOURS.length) % 3];

/** Append an element of the parent's kind, HTML or SVG. */
function add(parent, tag, attributes = {}, text = "") {
  const child = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) child.setAttribute(name, value);
  child.textContent = text;
  return parent.appendChild(child);
}

function format(x, digits = 5) {
  if (!Number.isFinite(x)) return "undefined";
  const rounded = Number(x.toPrecision(digits));
  const plain = rounded === 0 || (Math.abs(rounded) >= 1e-3 && Math.abs(rounded) < 1e6);
  return (plain ? String(rounded) : rounded.toExponential()).replaceAll("-", "\u2212");
}

/** The least of 1, 2 and 5 times a power of ten that is at least x. */
function roundUp(x) {
  const power = 10 ** Math.floor(Math.log10(x));
  return Number(([1, 2, 5, 10].find((m) => m * power >= x * (1 - 1e-9)) * power).toPrecision(1));
}

/** Limits that hold the values and zero. They are round, so that they seldom move while a slider does. */
function limits(values) {
  const finite = values.filter((x) => Math.abs(x) < 1e100);
  const [low, high] = [Math.min, Math.max].map((pick) => finite.reduce((x, y) => pick(x, y), 0));
  if (high - low < 1e-100) return [-0.04, 1];
  const step = roundUp((high - low) / 8);
  const [from, to] = [Math.floor(low / step + 1e-3) * step, Math.ceil(high / step - 1e-3) * step];
  return [from - 0.04 * (to - from), to + 0.04 * (to - from)];
}

function ticks([low, high], most) {
  const step = roundUp((high - low) / most);
  const first = Math.ceil(low / step);
  return range(Math.floor(high / step + 1e-9) - first + 1).map((i) => (first + i) * step);
}

class Chart {
  /** Clears the SVG element and draws axes. An axis is {limits, label}. */
  constructor(svg, xAxis, yAxis) {
    const { width, height } = svg.viewBox.baseVal;
    this.svg = svg;
    this.limits = [xAxis.limits, yAxis.limits];
    this.size = [width - MARGIN.left - MARGIN.right, height - MARGIN.top - MARGIN.bottom];
    svg.replaceChildren();
    const [w, h] = this.size;
    const frame = add(svg, "g", { transform: `translate(${MARGIN.left} ${MARGIN.top})` });
    this.area = add(frame, "svg", { width: w, height: h }); // an inner svg clips what leaves it
    add(frame, "rect", { width: w, height: h, class: "frame" });
    for (const x of ticks(xAxis.limits, 6)) {
      const transform = `translate(${this.pixel([x, 0])[0]} ${h})`;
      add(frame, "path", { d: "M0 0v4", transform, class: "frame" });
      add(frame, "text", { y: 17, transform, "text-anchor": "middle" }, format(x));
    }
    for (const y of ticks(yAxis.limits, 7)) {
      const transform = `translate(0 ${this.pixel([0, y])[1]})`;
      add(frame, "path", { d: "M0 0h-4", transform, class: "frame" });
      add(frame, "text", { x: -6, y: 4, transform, "text-anchor": "end" }, format(y));
    }
    add(frame, "text", { x: w / 2, y: h + 36, "text-anchor": "middle" }, xAxis.label);
    add(frame, "text", { x: -h / 2, y: -46, transform: "rotate(-90)", "text-anchor": "middle" }, yAxis.label);
  }

  pixel(point) {
    const share = (i) => (point[i] - this.limits[i][0]) / (this.limits[i][1] - this.limits[i][0]);
    const rounded = (x) => Math.round(10 * Math.max(-1e6, Math.min(1e6, x))) / 10;
    return [rounded(share(0) * this.size[0]), rounded((1 - share(1)) * this.size[1])];
  }

  /** The point at these shares of the width and the height, from the lower left. */
  at(shares) {
    return this.limits.map(([low, high], i) => low + shares[i] * (high - low));
  }

  /** The shares at which a pointer event happened. */
  shares(event) {
    const { x, y } = new DOMPoint(event.clientX, event.clientY).matrixTransform(this.svg.getScreenCTM().inverse());
    return [(x - MARGIN.left) / this.size[0], 1 - (y - MARGIN.top) / this.size[1]];
  }

  /** One path through each list of points. */
  lines(pieces, attributes) {
    const place = (point) => this.pixel(point);
    const drawn = pieces.map((points) => points.filter(allFinite)).filter((points) => points.length > 1);
    add(this.area, "path", { d: drawn.map((points) => `M${points.map(place).join(" ")}`).join(""), ...attributes });
  }

  /** A shape, given as a path about the origin, at a point. */
  mark(point, d, attributes, angle = 0) {
    if (!allFinite([...point, angle])) return;
    add(this.area, "path", { d, transform: `translate(${this.pixel(point)}) rotate(${angle})`, ...attributes });
  }

  /** A shape that points along a direction in the data. */
  arrow(point, direction, d, attributes) {
    const [dx, dy] = direction.map((x, i) => (x * this.size[i]) / (this.limits[i][1] - this.limits[i][0]));
    if (dx || dy) this.mark(point, d, attributes, (Math.atan2(-dy, dx) * 180) / Math.PI);
  }

  /** Where f is negative, as polygons, and where it is zero, as segments, from an n by n grid. */
  contour(f, n) {
    const node = (i, j) => this.at([i / n, j / n]);
    const grid = range(n + 1).map((i) => range(n + 1).map((j) => ({ at: node(i, j), value: f(node(i, j)) })));
    const found = { negative: [], zero: [] };
    for (let cell = 0; cell < n * n; cell++) {
      const [i, j] = [cell % n, Math.floor(cell / n)];
      const corners = [grid[i][j], grid[i + 1][j], grid[i + 1][j + 1], grid[i][j + 1]];
      const [polygon, cuts] = [[], []];
      corners.forEach((from, k) => {
        const to = corners[(k + 1) % 4];
        if (from.value < 0) polygon.push(from.at);
        if (from.value < 0 === to.value < 0) return;
        const cut = from.at.map((x, axis) => x + ((to.at[axis] - x) * from.value) / (from.value - to.value));
        polygon.push(cut);
        if (Math.abs(f(cut)) <= Math.max(Math.abs(from.value), Math.abs(to.value)) / 2) cuts.push(cut); // not a pole
      });
      found.negative.push(polygon);
      found.zero.push(cuts.slice(0, 2), cuts.slice(2));
    }
    return found;
  }
}
