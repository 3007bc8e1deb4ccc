// Small dense linear algebra. A matrix is an array of rows, and a complex number is {re, im}.

const range = (n) => Array.from({ length: n }, (_, i) => i);
const largest = (values) => values.reduce((most, x) => Math.max(most, Math.abs(x)), 0);
const allFinite = (values) => values.every(Number.isFinite);

/** The square matrix with these entries, row by row. */
function square(entries) {
  const n = Math.round(Math.sqrt(entries.length));
  return range(n).map((i) => entries.slice(i * n, i * n + n));
}

/** The function b => x with (diag(shifts) - matrix) x = b, by elimination with pivoting. */
function shiftedSolver(matrix, shifts) {
  const n = matrix.length;
  const rows = matrix.map((row, i) => row.map((entry, j) => (i === j ? shifts[i] : 0) - entry));
  const order = range(n);
  for (let k = 0; k < n; k++) {
    let best = k;
    for (let i = k + 1; i < n; i++) if (Math.abs(rows[i][k]) > Math.abs(rows[best][k])) best = i;
    [rows[k], rows[best], order[k], order[best]] = [rows[best], rows[k], order[best], order[k]];
    for (let i = k + 1; i < n; i++) {
      rows[i][k] /= rows[k][k];
      for (let j = k + 1; j < n; j++) rows[i][j] -= rows[i][k] * rows[k][j];
    }
  }
  return (b) => {
    const x = order.map((i) => b[i]);
    for (let i = 0; i < n; i++) for (let j = 0; j < i; j++) x[i] -= rows[i][j] * x[j];
    for (let i = n - 1; i >= 0; i--) {
      for (let j = i + 1; j < n; j++) x[i] -= rows[i][j] * x[j];
      x[i] /= rows[i][i];
    }
    return x;
  };
}

const complex = (re, im = 0) => ({ re, im });
const plus = (a, b) => complex(a.re + b.re, a.im + b.im);
const minus = (a, b) => complex(a.re - b.re, a.im - b.im);
const times = (a, b) => complex(a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re);
const scaled = (a, factor) => complex(a.re * factor, a.im * factor);
const conjugate = (a) => complex(a.re, -a.im);
const modulus = (a) => Math.hypot(a.re, a.im);

function complexRoot(a) {
  const [size, angle] = [Math.sqrt(modulus(a)), Math.atan2(a.im, a.re) / 2];
  return complex(size * Math.cos(angle), size * Math.sin(angle));
}

/** A similar matrix whose rows and columns are alike in size, so that small eigenvalues keep their digits. */
function balanced(matrix) {
  const rows = matrix.map((row) => [...row]);
  for (let pass = 0; pass < 8; pass++) {
    rows.forEach((row, i) => {
      const others = (values) => largest(values.filter((_, j) => j !== i));
      const ratio = others(row) / others(rows.map((other) => other[i]));
      if (!(ratio > 0 && ratio < Infinity)) return;
      const factor = 2 ** Math.round(Math.log2(ratio) / 2);
      rows.forEach((other, j) => {
        row[j] /= factor;
        other[i] *= factor;
      });
    });
  }
  return rows;
}

/** Wilkinson's shift: the eigenvalue of the last 2 by 2 block that is nearer to the last entry. */
function cornerEigenvalue(a, n) {
  const last = a[n - 1][n - 1];
  const half = scaled(minus(a[n - 2][n - 2], last), 0.5);
  const root = complexRoot(plus(times(half, half), times(a[n - 2][n - 1], a[n - 1][n - 2])));
  const [first, second] = [plus(half, root), minus(half, root)];
  return plus(last, modulus(first) < modulus(second) ? first : second);
}

/** One step of the QR algorithm on the leading n by n block, in place, by Givens rotations. */
function qrStep(a, n, shift) {
  const rotated = (c, s, x, y) => [
    plus(times(conjugate(c), x), times(conjugate(s), y)),
    minus(times(c, y), times(s, x)),
  ];
  const rotations = [];
  for (let i = 0; i < n; i++) a[i][i] = minus(a[i][i], shift);
  for (let j = 0; j < n; j++) {
    for (let i = j + 1; i < n; i++) {
      if (modulus(a[i][j]) < 1e-300) continue;
      const size = Math.hypot(modulus(a[j][j]), modulus(a[i][j]));
      const [c, s] = [scaled(a[j][j], 1 / size), scaled(a[i][j], 1 / size)];
      for (let k = j; k < n; k++) [a[j][k], a[i][k]] = rotated(c, s, a[j][k], a[i][k]);
      rotations.push([j, i, conjugate(c), conjugate(s)]);
    }
  }
  for (const [j, i, c, s] of rotations) {
    for (let k = 0; k < n; k++) [a[k][j], a[k][i]] = rotated(c, s, a[k][j], a[k][i]);
  }
  for (let i = 0; i < n; i++) a[i][i] = plus(a[i][i], shift);
}

/** By falling real part; none if the matrix is not finite. A part that is only rounding is made zero. */
function eigenvalues(matrix) {
  if (!matrix.every(allFinite)) return [];
  const a = balanced(matrix).map((row) => row.map((entry) => complex(entry)));
  const size = largest(a.flat().map(modulus));
  for (let n = a.length; n > 1; n--) {
    for (let step = 1; step < 200; step++) {
      const left = largest(a[n - 1].slice(0, n - 1).map(modulus));
      if (left <= 1e-17 * size) break;
      qrStep(a, n, step % 10 ? cornerEigenvalue(a, n) : complex(left, left)); // an odd shift breaks a cycle
    }
  }
  return a
    .map((row, i) => row[i])
    .map((z) => complex(Math.abs(z.re) > 1e-14 * size ? z.re : 0, Math.abs(z.im) > 1e-7 * modulus(z) ? z.im : 0))
    .sort((y, z) => z.re - y.re);
}

/** The real roots, largest first, from the coefficients with the highest power first. */
function realRoots([leading, ...rest]) {
  const companion = rest.map((_, i) => rest.map((c, j) => (i ? Number(j === i - 1) : -c / leading)));
  const polished = (x) => {
    let [value, slope] = [leading, 0];
    for (const c of rest) [value, slope] = [value * x + c, slope * x + value];
    return Math.abs(value) < 1e-6 * Math.abs(slope * x) ? x - value / slope : x;
  };
  return eigenvalues(companion)
    .filter((z) => z.im === 0)
    .map((z) => polished(z.re));
}
