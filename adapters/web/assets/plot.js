// Draws one stream from the columns that figure.py sends. No name is ever handed to plotly, which reads labels as HTML.

const CLOSE_UP = 120; // readings before the forecast
const ZOOM = 3; // for each press of a button
const LEGEND = { raw: "Raw", value: "Denoised", band: "95% band", outlier: "Outlier", forecast: "Forecast" };
const SHADES = { "fault-shade": "Sensor fault", "alarm-shade": "Alarm" }; // in the legend only where they occur
const LONG_UNITS = [["Days", 86400], ["Hours", 3600]]; // for elapsed time
const DARK = matchMedia("(prefers-color-scheme: dark)");
const TOUCH = matchMedia("(pointer: coarse)");

function decodeFigure(figure) {
  const data = { ...figure, outlier: decodeBytes(figure.outlier) };
  for (const name of ["x", "raw", "value", "forecast", "forecastStd"]) {
    data[name] = new Float64Array(decodeBytes(figure[name]).buffer);
  }
  for (const name of ["std", "noise", "rate"]) data[name] = new Float32Array(decodeBytes(figure[name]).buffer);
  return data;
}

/** Returns how an axis is titled, and how its positions go to plotly and come back. */
function horizontalAxis(kind, span, browserZone) {
  if (kind === "count" || kind === "elapsed") {
    const [title, unit] = kind === "count" ? ["Reading", 1] : (LONG_UNITS.find(([, unit]) => span >= 4 * unit) ?? ["Seconds", 1]);
    return { type: "linear", title, to: (x) => x / unit, from: (x) => Number(x) * unit };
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

/** Writes an axis's numbers in full, unless they are very large or very small. */
function digits(range) {
  const size = Math.max(...range.map(Math.abs));
  return size > 1e-3 && size < 1e15 ? { exponentformat: "none", separatethousands: true } : {};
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
    // A forecast that reaches far ahead would squeeze the readings into one line, so it is left to the close-up.
    this.#data = decodeFigure(figure.farAhead && !this.closeUp ? { ...figure, forecast: "", step: figure.finest } : figure);
    for (const entry of this.host.querySelectorAll(".key span")) {
      if (entry.className in SHADES) entry.hidden = !figure.spans.some(([kind]) => shadeOf(kind) === entry.className);
      if (entry.className === "forecast") entry.hidden = !this.#data.forecast.length;
    }
    this.axis = horizontalAxis(figure.axis, this.#data.x.at(-1) - this.#data.x[0], this.browserZone);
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
    const [tools, legend, zoom] = ["tools", "key", "zoom"].map((name) => element("div", name));
    for (const [key, label] of Object.entries({ ...LEGEND, ...SHADES })) {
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
    const ahead = Math.max(forecast.length, 1) * step;
    // A forecast of hours is judged beside the hours before it.
    const [left, right] = [Math.max(x[0], Math.min(x[first], x.at(-1) - 2 * ahead)), x.at(-1) + ahead];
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
    const span = Math.max(right - left, 4 * this.#data.finest);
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
    const drawn = traces(this.#data, view, { width, axis: this.axis, colour, fitBand: this.closeUp });
    const plain = { gridcolor: colour("rule"), zeroline: false, automargin: true, exponentformat: "e", ticklabelstandoff: 5 };
    const layout = {
      width,
      height,
      margin: { l: 44, r: 6, t: 6, b: 24 },
      paper_bgcolor: colour("card"),
      plot_bgcolor: colour("card"),
      font: { family: style.fontFamily, size: 12, color: colour("muted") },
      showlegend: false,
      shapes: shapes(this.#data, view, { width, axis: this.axis, colour }),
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
      yaxis: { ...plain, ...digits(drawn.range), range: drawn.range, fixedrange: true },
    };
    const strips = this.closeUp ? [] : drawn.strips;
    if (strips.length) {
      Object.assign(layout.xaxis, { anchor: "y2", title: { text: this.axis.title, standoff: 6, font: { size: 12 } } });
      const room = 1 / (3 + strips.length); // for each strip and its title
      layout.yaxis.domain = [room * strips.length, 1];
      layout.annotations = strips.map(({ title, range, trace }, k) => {
        const domain = [room * k, room * (k + 0.68)];
        layout[`yaxis${k + 2}`] = { ...plain, ...digits(range), domain, range, fixedrange: true, nticks: 4 };
        const corner = { xref: "paper", yref: "paper", x: 0, y: domain[1], xanchor: "left", yanchor: "bottom" };
        return { text: title, ...corner, showarrow: false, font: { color: trace.line.color } };
      });
      for (const button of this.outward) button.disabled = !this.#view;
    }
    const config = { displayModeBar: false, showTips: false, doubleClick: false, showAxisRangeEntryBoxes: false };
    Plotly.react(this.canvas, [...drawn.lines, ...strips.map((strip) => strip.trace)], layout, config);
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
