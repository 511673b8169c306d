// Turns the part of a stream that is in view into plotly's traces, with no more points than the screen can show.

const BAND = 2; // standard deviations either side
const DOTS_PER_PIXEL = 3; // denser readings are drawn as a line
const OUTLIER_REACH = 1; // signal heights; an outlier further out is pinned to the edge, so as not to flatten the rest
const OUTLIER_CELL = 3; // pixels; outliers closer together than this share one marker
const THINNEST_SHADE = 2; // pixels, so that a short fault in a long record shows
const PEAK_REACH = 3; // times the 99th percentile; a strip cuts off what goes further
const SETTLING = 20; // first readings that do not count towards the range of a strip

/** Returns the rows between two positions, and one more at each end so that lines reach the edges. */
function rowsWithin(x, [left, right]) {
  const after = x.findIndex((position) => position > right);
  const last = after < 0 ? x.length - 1 : after;
  const first = Math.max(0, x.findLastIndex((position) => position < left));
  return Array.from({ length: last - first + 1 }, (_, k) => first + k);
}

/** Keeps the rows that decide the picture: the ends, and the lowest and highest in each column of pixels. */
function decisiveRows(rows, pixelOf, heightOf) {
  const lowest = new Map();
  const highest = new Map();
  const known = rows.filter((i) => Number.isFinite(heightOf(i)));
  for (const i of known) {
    const pixel = pixelOf(i);
    if (!lowest.has(pixel) || heightOf(i) < heightOf(lowest.get(pixel))) lowest.set(pixel, i);
    if (!highest.has(pixel) || heightOf(i) > heightOf(highest.get(pixel))) highest.set(pixel, i);
  }
  return [...new Set([...lowest.values(), ...highest.values(), ...known.slice(-1)])].sort((a, b) => a - b);
}

/** Splits rows into the runs between gaps. */
function runs(rows, gaps) {
  const edges = [0, ...gaps, Infinity];
  return edges.slice(1).map((end, k) => rows.filter((i) => i >= edges[k] && i < end));
}

function extent(values, [low, high] = [Infinity, -Infinity]) {
  for (const value of values.filter(Number.isFinite)) [low, high] = [Math.min(low, value), Math.max(high, value)];
  return [low, high];
}

/** Returns a vertical range that holds the signal and the outliers near it. */
function verticalRange(signal, outliers) {
  const [low, high] = extent(signal);
  if (low > high) return [0, 1];
  const height = high - low || Math.abs(high) / 50 || 1;
  const near = outliers.filter((y) => y > low - OUTLIER_REACH * height && y < high + OUTLIER_REACH * height);
  const [bottom, top] = extent(near, [low, high]);
  const margin = 0.07 * Math.max(top - bottom, height);
  return [bottom - margin, top + margin];
}

/** Returns plotly's shapes for the faults and alarms within `view`, and for the limits. */
function shapes({ spans, limits = [] }, view, { width, axis, colour }) {
  const least = (THINNEST_SHADE * (view[1] - view[0])) / width;
  const shades = spans
    .filter(([, start, end]) => end >= view[0] && start <= view[1])
    .map(([kind, start, end]) => ({
      name: kind,
      type: "rect",
      x0: axis.to(Math.max(start, view[0])),
      x1: axis.to(Math.min(Math.max(end, start + least), view[1])),
      yref: "y domain",
      y0: 0,
      y1: 1,
      layer: "below",
      line: { width: 0 },
      fillcolor: colour(shadeOf(kind)),
    }));
  const line = { color: colour("alarm"), width: 1, dash: "dash" };
  return [...shades, ...limits.map((y) => ({ name: "limit", type: "line", xref: "x domain", x0: 0, x1: 1, y0: y, y1: y, line }))];
}

const shadeOf = (kind) => (kind === "alarm" ? "alarm-shade" : "fault-shade");

/** Returns plotly's traces for the part of `data` within `view`, and the vertical range that suits them. */
function traces(data, view, { width, axis, colour, fitBand }) {
  const { x, raw, value, std, noise, outlier } = data;
  const all = rowsWithin(x, view);
  const pixelOf = (i) => Math.floor(((x[i] - view[0]) / (view[1] - view[0])) * width);
  const accepted = all.filter((i) => !outlier[i]);
  const dots = all.length <= DOTS_PER_PIXEL * width && all[0] >= data.wholeFrom - 1;
  const pick = (rows, column) =>
    dots ? rows.filter((i) => Number.isFinite(column[i])) : decisiveRows(rows, pixelOf, (i) => column[i]);
  const [rawRows, valueRows] = [pick(accepted, raw), pick(all, value)];
  const flagged = all.filter((i) => outlier[i] && !Number.isNaN(raw[i]));

  const point = (i) => ({ x: x[i], y: value[i], std: std[i] });
  const ahead = Array.from(data.forecast, (y, k) => ({ x: x.at(-1) + (k + 1) * data.step, y, std: data.forecastStd[k] }));
  const future = ahead.length && view[1] > x.at(-1) ? [point(x.length - 1), ...ahead] : [];
  // On the live page, making room for the forecast's band would rescale the plot at every update.
  const bandEnds = fitBand ? future.flatMap((p) => [p.y - BAND * p.std, p.y + BAND * p.std]) : [];
  const range = verticalRange(
    [...rawRows.map((i) => raw[i]), ...valueRows.map((i) => value[i]), ...future.map((p) => p.y), ...bandEnds.slice(0, data.farAhead ? Infinity : 2)],
    [...flagged.map((i) => raw[i]), ...bandEnds],
  );
  const height = range[1] - range[0];
  // Enough digits to tell apart what the plot can show, however far from zero it lies.
  const digits = Math.min(15, Math.max(7, Math.ceil(Math.log10(Math.max(...range.map(Math.abs)) / height)) + 4));
  const within = (y, slack) => Math.min(Math.max(y, range[0] - slack * height), range[1] + slack * height);

  const joined = (parts) => ({
    x: parts.flatMap((part) => [...part.map((p) => axis.to(p.x)), null]),
    y: parts.flatMap((part) => [...part.map((p) => p.y), null]),
  });
  const along = (rows, column) => runs(rows, data.gaps).map((run) => run.map((i) => ({ x: x[i], y: column[i] })));
  const line = (name, key, parts, thickness) => ({
    name,
    ...joined(parts),
    mode: "lines",
    line: { color: colour(key), width: thickness },
    hovertemplate: `%{y:,.${digits}~g}`,
  });
  const edge = (part, side) => part.map((p) => ({ x: p.x, y: within(p.y + side * BAND * p.std, 1) }));
  const band = (name, key, parts) => ({
    name,
    ...joined(parts.map((part) => [...edge(part, 1), ...edge(part, -1).reverse()])),
    mode: "none",
    fill: "toself",
    fillcolor: colour(key),
    hoverinfo: "skip",
  });

  const pinned = (i) => within(raw[i], -0.025);
  const cell = (i) => [pixelOf(i), ((pinned(i) - range[0]) / height) * 300].map((p) => Math.floor(p / OUTLIER_CELL)).join();
  const marked = [...new Map(flagged.map((i) => [cell(i), i])).values()];
  const symbol = (i) => (pinned(i) === raw[i] ? "circle" : pinned(i) < raw[i] ? "triangle-up" : "triangle-down");
  const strip = (name, key, title, column, yaxis) => {
    const rows = pick(all, column);
    // The first estimates can be wild, and they or a brief peak would squash the rest.
    const settled = all.filter((i) => i >= Math.min(SETTLING, x.length >> 2)).map((i) => column[i]);
    const sizes = Float32Array.from(settled.filter(Number.isFinite), Math.abs).sort();
    const reach = PEAK_REACH * sizes[Math.floor(0.99 * sizes.length)] || Infinity;
    const [low, high] = extent(settled, [0, 0]).map((end) => Math.min(Math.max(end, -reach), reach));
    const trace = { ...line(name, key, along(rows, column), 1.5), yaxis, hovertemplate: "%{y:.3~g}" };
    return { title, trace, range: low < high ? [1.2 * low, 1.2 * high] : [0, 1] };
  };
  return {
    range,
    lines: [
      { ...line("Raw", "raw", along(rawRows, raw), 1), ...(dots && { mode: "markers", marker: { color: colour("raw"), size: all.length > width / 2 ? 3 : 4.5 } }) },
      band("Band", "band", runs(valueRows, data.gaps).map((run) => run.map(point))),
      band("Forecast band", "forecast-band", [future]),
      line("Denoised", "value", along(valueRows, value), dots ? 2 : 1.2),
      line("Forecast", "forecast", [future], 2),
      {
        name: "Outlier",
        x: marked.map((i) => axis.to(x[i])),
        y: marked.map(pinned),
        customdata: marked.map((i) => raw[i]),
        mode: "markers",
        marker: { color: colour("outlier"), size: marked.length > 50 ? 5 : 8, symbol: marked.map(symbol) },
        hovertemplate: `%{customdata:,.${digits}~g}`,
      },
    ],
    strips: [
      strip("Noise", "noise", "Estimated noise", noise, "y2"),
      ...(data.ratePer ? [strip("Rate", "value", `Rate of change per ${data.ratePer}`, data.rate, "y3")] : []),
    ],
  };
}
