// Points are [x, y] and boxes are [x0, y0, x1, y1], with y running down.

const LONG = 3; // From this many heights on, an outline shows which way its line runs.
const MOST_SLOPE = 12; // Degrees.

/** Points turned clockwise about the origin. */
export function turned(points, degrees) {
  const [cos, sin] = [Math.cos((degrees * Math.PI) / 180), Math.sin((degrees * Math.PI) / 180)];
  return points.map(([x, y]) => [x * cos - y * sin, x * sin + y * cos]);
}

export function bounds(points) {
  const [xs, ys] = [points.map(([x]) => x), points.map(([, y]) => y)];
  return [Math.min(...xs), Math.min(...ys), Math.max(...xs), Math.max(...ys)];
}

export function corners([x0, y0, x1, y1]) {
  return [
    [x0, y0],
    [x1, y0],
    [x1, y1],
    [x0, y1],
  ];
}

/** The degrees that make a line upright and level. Of the turns near its own, it is the one at which it is lowest. */
export function levelling({ outline, rotation }) {
  const height = (degrees) => {
    const [, top, , bottom] = bounds(turned(outline, degrees));
    return bottom - top;
  };
  const [left, , right] = bounds(turned(outline, rotation));
  if (right - left < LONG * height(rotation)) return rotation;
  const turns = Array.from({ length: 4 * MOST_SLOPE + 1 }, (_, at) => rotation - MOST_SLOPE + at / 2);
  return turns.reduce((best, turn) => (height(turn) < height(best) ? turn : best), rotation);
}

export function clamp(value, least, most) {
  return Math.min(Math.max(value, least), most);
}

/** Whether the middle of a box lies within the box around an outline. */
export function isCovered([x0, y0, x1, y1], outline) {
  const [left, top, right, bottom] = bounds(outline);
  const [x, y] = [(x0 + x1) / 2, (y0 + y1) / 2];
  return left <= x && x <= right && top <= y && y <= bottom;
}
