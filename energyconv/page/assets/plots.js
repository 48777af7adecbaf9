// Step plots on a canvas. Where steps outnumber pixels, a stack shows means and a line its range.
const period = { from: 0, to: page.steps - 1 };

function buckets(values, first, last, count) {
  return Array.from({ length: count }, (_, k) => {
    const span = (last - first + 1) / count;
    const slice = values.subarray(first + Math.round(k * span), first + Math.round((k + 1) * span));
    const finite = slice.filter(Number.isFinite);
    return {
      mean: finite.reduce((sum, value) => sum + value, 0) / finite.length,
      low: finite.reduce((a, b) => Math.min(a, b), Infinity),
      high: finite.reduce((a, b) => Math.max(a, b), -Infinity),
    };
  });
}

function stack(columns) {
  const above = columns[0].map(() => 0), below = columns[0].map(() => 0);
  for (const column of columns) {
    column.forEach((bucket, k) => {
      const side = bucket.mean >= 0 ? above : below, base = side[k];
      side[k] += bucket.mean || 0;
      [bucket.low, bucket.high] = [Math.min(base, side[k]), Math.max(base, side[k])];
    });
  }
}

function stepLabel(position, isStep) {
  const step = position * page.stride;
  if (!isStep) return String(step);
  return page.times ? page.times[step].replace("T", " ") : `step ${page.first + step}`;
}

function plot(canvas, references, stacked) {
  const { pen, width, height } = surface(canvas);
  const all = references.map(seriesOf);
  if (!all.length || !all[0].length) return;
  const isStep = all[0].length === Math.ceil(page.steps / page.stride);
  const first = isStep ? Math.floor(period.from / page.stride) : 0;
  const last = isStep ? Math.floor(period.to / page.stride) : all[0].length - 1;
  const left = 48, top = 7, wide = width - left - 4, tall = height - top - 18;
  const count = Math.max(1, Math.min(last - first + 1, Math.floor(wide / 2)));
  const columns = all.map((values) => buckets(values, first, last, count));
  if (stacked) stack(columns);
  const low = Math.min(0, ...columns.flat().map((bucket) => bucket.low));
  const high = Math.max(low + 1e-9, 0, ...columns.flat().map((bucket) => bucket.high));
  const x = (k) => left + Math.round(k * wide / count);
  const y = (value) => top + (high - value) / (high - low) * tall;

  pen.textAlign = "right";
  for (const value of [high, low, ...(y(0) - y(high) > 12 && y(low) - y(0) > 12 ? [0] : [])]) {
    pen.fillStyle = "#e5e7eb";
    pen.fillRect(left, y(value), wide, 1);
    pen.fillStyle = "#6b7280";
    pen.fillText(shortNumber.format(value), left - 5, y(value) + 4);
  }
  pen.fillText(stepLabel(last, isStep), left + wide, height - 3);
  pen.textAlign = "left";
  pen.fillText(stepLabel(first, isStep), left, height - 3);
  columns.forEach((column, number) => {
    pen.fillStyle = colour(number);
    column.forEach((bucket, k) => {
      const edge = stacked ? 0 : 0.8, before = column[k - 1];
      pen.fillRect(x(k), y(bucket.high) - edge, x(k + 1) - x(k), y(bucket.low) - y(bucket.high) + 2 * edge);
      if (!stacked && before) pen.fillRect(x(k) - edge, y(before.mean), 2 * edge, y(bucket.mean) - y(before.mean));
    });
  });
}
