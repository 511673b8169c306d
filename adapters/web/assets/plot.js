// Draws one stream from the columns that figure.py sends. No name is ever handed to plotly, which reads labels as HTML.
"use strict";

const BAND = 2; // standard deviations either side
const DOTS_PER_PIXEL = 1.5; // denser readings are drawn as a line
const OUTLIER_REACH = 1; // signal heights; an outlier further out is pinned to the edge, so as not to flatten the rest
const OUTLIER_CELL = 3; // pixels; outliers closer together than this share one marker
const CLOSE_UP = 120; // readings before the forecast
const ZOOM = 3; // for each press of a button
const LEGEND = { raw: "Raw", value: "Denoised", band: "95% band", outlier: "Outlier", forecast: "Forecast" };
const DARK = matchMedia("(prefers-color-scheme: dark)");
const TOUCH = matchMedia("(pointer: coarse)");

function element(tag, className = "", text = "") {
  return Object.assign(document.createElement(tag), { className, textContent: text });
}

/** Returns a test for names that hold every word of the query, in any case. */
function matcher(query) {
  const words = query.toLowerCase().split(/\s+/);
  return (name) => words.every((word) => name.toLowerCase().includes(word));
}

function decodeBytes(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return bytes;
}

function decodeFigure(figure) {
  const data = { ...figure, outlier: decodeBytes(figure.outlier) };
  for (const name of ["x", "raw", "value", "forecast", "forecastStd"]) {
    data[name] = new Float64Array(decodeBytes(figure[name]).buffer);
  }
  for (const name of ["std", "noise"]) data[name] = new Float32Array(decodeBytes(figure[name]).buffer);
  return data;
}

/** Returns how an axis is titled, and how its positions go to plotly and come back. */
function horizontalAxis(kind, browserZone) {
  if (kind === "count" || kind === "elapsed") {
    return { type: "linear", title: kind === "count" ? "Reading" : "Seconds", to: (x) => x, from: Number };
  }
  const shift = kind === "utc" && browserZone ? -60 * new Date().getTimezoneOffset() : 0;
  return {
    type: "date",
    title: kind === "utc" && !browserZone ? "Time (UTC)" : "",
    // Plotly would move plain numbers into the browser's zone, and takes text as it stands.
    to(x) {
      const tenths = Math.round((x + shift) * 1e4);
      const milliseconds = Math.floor(tenths / 10);
      return new Date(milliseconds).toISOString().slice(0, -1) + (tenths - milliseconds * 10);
    },
    from(text) {
      const [day, time = "00:00"] = text.split(/[ T]/);
      return Date.parse(`${day}T${time.length > 2 ? time : `${time}:00`}Z`) / 1000 - shift;
    },
  };
}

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

/** Returns plotly's traces for the part of `data` within `view`, and the vertical range that suits them. */
function traces(data, view, width, axis, colour) {
  const { x, raw, value, std, noise, outlier } = data;
  const all = rowsWithin(x, view);
  const pixelOf = (i) => Math.floor(((x[i] - view[0]) / (view[1] - view[0])) * width);
  const accepted = all.filter((i) => !outlier[i]);
  const dots = all.length <= DOTS_PER_PIXEL * width && all[0] >= data.wholeFrom - 1;
  const pick = (rows, column) =>
    dots ? rows.filter((i) => Number.isFinite(column[i])) : decisiveRows(rows, pixelOf, (i) => column[i]);
  const [rawRows, valueRows, noiseRows] = [pick(accepted, raw), pick(all, value), pick(all, noise)];
  const flagged = all.filter((i) => outlier[i] && !Number.isNaN(raw[i]));

  const point = (i) => ({ x: x[i], y: value[i], std: std[i] });
  const ahead = Array.from(data.forecast, (y, k) => ({ x: x.at(-1) + (k + 1) * data.step, y, std: data.forecastStd[k] }));
  const future = ahead.length && view[1] > x.at(-1) ? [point(x.length - 1), ...ahead] : [];
  const range = verticalRange(
    [...rawRows.map((i) => raw[i]), ...valueRows.map((i) => value[i]), ...future.map((p) => p.y)],
    [...flagged.map((i) => raw[i]), ...future.flatMap((p) => [p.y - BAND * p.std, p.y + BAND * p.std])],
  );
  const height = range[1] - range[0];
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
    hovertemplate: "%{y:.7~g}",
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
  return {
    range,
    lines: [
      { ...line("Raw", "raw", along(rawRows, raw), 1), ...(dots && { mode: "markers", marker: { color: colour("raw"), size: 4 } }) },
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
        marker: { color: colour("outlier"), size: marked.length > 200 ? 5 : 8, symbol: marked.map(symbol) },
        hovertemplate: "%{customdata:.7~g}",
      },
    ],
    noise: { ...line("Noise", "noise", along(noiseRows, noise), 1.5), yaxis: "y2", hovertemplate: "%{y:.3~g}" },
    // The first estimates can be wild, and would squash the rest.
    noiseTop: 1.2 * extent(noiseRows.slice(Math.min(20, noiseRows.length >> 2)).map((i) => noise[i]), [0, 0])[1] || 1,
  };
}

/** A plot that redraws for whatever is in view, so a long stream stays light and zooming in brings out detail. */
class StreamPlot {
  #data = null;
  #view = null; // null while showing everything
  #listening = false;
  #pressed = false;
  #stop = new AbortController();

  constructor(host, { closeUp = false, browserZone = false } = {}) {
    Object.assign(this, { host, closeUp, browserZone, canvas: element("div", "canvas") });
    this.canvas.setAttribute("role", "img");
    this.canvas.setAttribute("aria-label", "Plot of the raw readings, the denoised signal and the forecast");
    host.append(...(closeUp ? [] : [this.#tools()]), this.canvas);
    const { signal } = this.#stop;
    DARK.addEventListener("change", () => this.#draw(), { signal });
    // Redrawing for new readings would cancel a drag.
    this.canvas.addEventListener("pointerdown", () => (this.#pressed = true), { signal });
    for (const end of ["pointerup", "pointercancel"]) addEventListener(end, () => (this.#pressed = false), { signal });
    this.resizing = new ResizeObserver(() => this.#draw());
    this.resizing.observe(this.canvas);
  }

  show(figure) {
    if (figure.axis !== this.#data?.axis) this.#view = null;
    this.#data = decodeFigure(figure);
    this.axis = horizontalAxis(figure.axis, this.browserZone);
    if (!this.#pressed) this.#draw();
  }

  remove() {
    this.#stop.abort();
    this.resizing.disconnect();
    this.#data = null;
    Plotly.purge(this.canvas);
    this.host.replaceChildren();
  }

  #tools() {
    const [tools, legend, zoom] = ["tools", "legend", "zoom"].map((name) => element("div", name));
    for (const [key, label] of Object.entries(LEGEND)) {
      legend.appendChild(element("span", key, label)).style.setProperty("--key", `var(--${key})`);
    }
    const button = (text, title, factor) => {
      const made = zoom.appendChild(Object.assign(element("button", "", text), { title, ariaLabel: title }));
      made.addEventListener("click", () => this.#zoomBy(factor));
      return made;
    };
    button("+", "Zoom in", 1 / ZOOM);
    this.outward = [button("\u2212", "Zoom out", ZOOM), button("All", "Show all", Infinity)];
    tools.append(legend, zoom);
    return tools;
  }

  #whole() {
    const { x, step, forecast, wholeFrom, gaps } = this.#data;
    const first = this.closeUp ? Math.max(x.length - CLOSE_UP, wholeFrom, gaps.at(-1) ?? 0) : 0;
    const [left, right] = [x[first], x.at(-1) + Math.max(forecast.length, 1) * step];
    const margin = this.closeUp ? 0 : (right - left) / 200;
    return [left - margin, right + margin];
  }

  #zoomBy(factor) {
    if (!this.#data) return;
    const [left, right] = this.#view ?? this.#whole();
    const reach = ((right - left) / 2) * factor;
    this.#look([(left + right) / 2 - reach, (left + right) / 2 + reach]);
  }

  #look([left, right]) {
    const [first, last] = this.#whole();
    const span = Math.max(right - left, 4 * this.#data.step);
    const start = Math.min(Math.max(left, first), last - span);
    this.#view = span < 0.999 * (last - first) ? [start, start + span] : null;
    this.#draw();
  }

  #draw() {
    const { clientWidth: width, clientHeight: height } = this.canvas;
    if (!this.#data || !width || !height) return;
    const style = getComputedStyle(this.canvas);
    const colour = (key) => style.getPropertyValue(`--${key}`).trim();
    const view = this.#view ?? this.#whole();
    const drawn = traces(this.#data, view, width, this.axis, colour);
    const plain = { gridcolor: colour("rule"), zeroline: false, automargin: true, exponentformat: "e", ticklabelstandoff: 5 };
    const layout = {
      width,
      height,
      margin: { l: 44, r: 6, t: 6, b: 24 },
      paper_bgcolor: colour("card"),
      plot_bgcolor: colour("card"),
      font: { family: style.fontFamily, size: 12, color: colour("muted") },
      showlegend: false,
      hovermode: "x unified",
      hoverdistance: 6,
      hoverlabel: { bgcolor: colour("card"), bordercolor: colour("rule"), font: { color: colour("ink") } },
      // A finger must be able to scroll the page, so it moves the plot only once that is zoomed in.
      dragmode: TOUCH.matches ? Boolean(this.#view) && "pan" : "zoom",
      xaxis: {
        ...plain,
        type: this.axis.type,
        range: view.map(this.axis.to),
        fixedrange: this.closeUp,
        exponentformat: "none",
        separatethousands: true,
        tickangle: 0,
        nticks: Math.max(4, Math.floor(width / 100)),
        spikecolor: colour("raw"),
        spikethickness: -2,
        spikedash: "solid",
      },
      yaxis: { ...plain, range: drawn.range, fixedrange: true },
    };
    if (!this.closeUp) {
      const title = (text) => ({ text, standoff: 6, font: { size: 12 } });
      Object.assign(layout.xaxis, { anchor: "y2", title: title(this.axis.title) });
      layout.yaxis.domain = [0.25, 1];
      layout.yaxis2 = { ...plain, domain: [0, 0.17], range: [0, drawn.noiseTop], fixedrange: true, nticks: 3 };
      const corner = { xref: "paper", yref: "paper", x: 0, y: 0.17, xanchor: "left", yanchor: "bottom" };
      layout.annotations = [{ text: "Estimated noise", ...corner, showarrow: false, font: { color: colour("noise") } }];
      for (const button of this.outward) button.disabled = !this.#view;
    }
    const config = { displayModeBar: false, showTips: false, doubleClick: false, showAxisRangeEntryBoxes: false };
    Plotly.react(this.canvas, this.closeUp ? drawn.lines : [...drawn.lines, drawn.noise], layout, config);
    if (!this.#listening) this.#listen();
  }

  #listen() {
    this.#listening = true;
    this.canvas.on("plotly_doubleclick", () => this.#zoomBy(Infinity));
    this.canvas.on("plotly_relayout", (change) => {
      if (Object.keys(change).some((key) => key.startsWith("xaxis.range"))) {
        this.#look(this.canvas.layout.xaxis.range.map(this.axis.from));
      }
    });
  }
}
