// The live page's searchable list.

const MAX_LINES = 1000; // more would make typing sluggish on a phone; the search still covers every stream
const LONGEST_NAME = 70; // characters; a longer one loses its middle
const MOST_DIGITS = 9; // that fit a line, unless more stand before the point
const FIELDS = ["name", "value", "noise", "age", "outliers", "health", "reason", "alarm", "timeTo", "rate", "per"];
const TROUBLES_FIRST = ["alarm", "silent", "missing", "implausible", "stuck", "erratic", "noisy"];
const STATES = [...TROUBLES_FIRST, "starting", "ok"];
const AGE_UNITS = [[86400, "d"], [3600, "h"], [60, "min"]];
const byName = new Intl.Collator(undefined, { numeric: true }).compare;

/** Writes a number down to the decimal place that `precision` makes meaningful. */
function formatNumber(number, precision) {
  if (number === null) return "\u2013";
  const size = Math.abs(number);
  if (size >= 1e15 || (number && Math.max(size, precision) < 1e-4)) return number.toExponential(2);
  const meaningful = precision > 0 ? 1 - Math.floor(Math.log10(precision)) : 2;
  const fitting = Math.min(MOST_DIGITS - 1 - Math.floor(Math.log10(Math.max(size, 1))), 5);
  const decimals = Math.max(0, Math.min(meaningful, fitting));
  // Where the room and not the noise ends the digits, zeros at the end say nothing.
  const minimumFractionDigits = meaningful > fitting ? 0 : decimals;
  return number.toLocaleString("en", { minimumFractionDigits, maximumFractionDigits: decimals, useGrouping: size >= 1e4 });
}

function formatAge(seconds) {
  if (seconds === null) return "\u2013";
  const [length, unit] = AGE_UNITS.find(([length]) => seconds >= length) ?? [1, "s"];
  return `${Math.floor(seconds / length)} ${unit}`;
}

/** Returns a stream's value, noise, age and outliers as text. */
function describe({ value, noise, age, outliers }) {
  const unseen = noise !== null && noise < Math.abs(value) / 10 ** MOST_DIGITS;
  return [formatNumber(value, noise), unseen ? "0" : formatNumber(noise, noise), formatAge(age), String(outliers)];
}

function shortened(name, most) {
  const letters = [...name];
  return letters.length > most ? `${letters.slice(0, most / 2).join("")}\u2026${letters.slice(-most / 2).join("")}` : name;
}

/** Returns a stream's alarm, if that is on, and its health, unless the alarm says it all. */
const statesOf = ({ alarm, health }) => (alarm ? ["alarm", ...(TROUBLES_FIRST.includes(health) ? [health] : [])] : [health]);
const needsAttention = (stream) => TROUBLES_FIRST.includes(statesOf(stream)[0]);
const urgency = (stream) => (needsAttention(stream) ? TROUBLES_FIRST.length - TROUBLES_FIRST.indexOf(statesOf(stream)[0]) : 0);
const badge = (state) => element("span", state === "alarm" ? "badge alarm" : TROUBLES_FIRST.includes(state) ? "badge fault" : "", state);

function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

class StreamList {
  streams = [];
  #lines = new Map();
  #order = "health";
  #reversed = false;
  #only = "all"; // or "attention", or one of STATES
  #chosen = null;

  constructor() {
    [this.host, this.search, this.count] = ["streams", "search", "count"].map((id) => document.getElementById(id));
    this.headings = document.querySelectorAll("#headings button");
    this.search.addEventListener("input", () => this.#draw());
    for (const heading of this.headings) {
      heading.addEventListener("click", () => {
        this.#reversed = heading.value === this.#order && !this.#reversed;
        this.#order = heading.value;
        this.#draw();
      });
    }
    this.filters = ["all", "attention", ...STATES].map((value) => Object.assign(element("button"), { value }));
    for (const filter of this.filters) {
      filter.addEventListener("click", () => {
        this.#only = filter.value === this.#only ? "all" : filter.value;
        this.#draw();
      });
    }
    document.getElementById("states").append(...this.filters);
  }

  /** The name of the stream that most needs attention, or else of the first. */
  get first() {
    return this.streams.reduce((first, stream) => (urgency(stream) > urgency(first) ? stream : first), this.streams[0])?.name ?? null;
  }

  get troubled() {
    return this.streams.filter(needsAttention).length;
  }

  update(rows) {
    this.streams = rows
      .map((row) => Object.fromEntries(FIELDS.map((field, k) => [field, row[k]])))
      .sort((a, b) => byName(a.name, b.name) || (a.name < b.name ? -1 : 1));
    this.#draw();
  }

  choose(name) {
    this.#chosen = name;
    this.#draw();
  }

  #inState(state) {
    if (state === "all") return this.streams;
    return this.streams.filter(state === "attention" ? needsAttention : (stream) => statesOf(stream).includes(state));
  }

  #drawFilters() {
    for (const filter of this.filters) {
      const count = this.#inState(filter.value).length;
      setText(filter, `${filter.value === "attention" ? "need attention" : filter.value} ${count.toLocaleString("en")}`);
      filter.hidden = !count && filter.value !== this.#only;
      filter.ariaPressed = filter.value === this.#only;
    }
  }

  #draw() {
    this.#drawFilters();
    const matches = matcher(this.search.value);
    const found = this.#inState(this.#only).filter((stream) => matches(`${stream.name} ${needsAttention(stream) ? statesOf(stream) : ""}`));
    const size = this.#order === "health" ? urgency : (stream) => stream[this.#order] ?? -Number.MAX_VALUE;
    if (this.#order !== "name") found.sort((a, b) => size(b) - size(a));
    if (this.#reversed) found.reverse();
    this.#lines = new Map(found.slice(0, MAX_LINES).map((stream) => [stream.name, this.#line(stream)]));
    // Lines that are in place stay put, so that a click or the keyboard's focus survives an update.
    const wanted = new Set(this.#lines.values());
    for (const line of [...this.host.children]) if (!wanted.has(line)) line.remove();
    let next = this.host.firstChild;
    for (const line of wanted) {
      if (line === next) next = line.nextSibling;
      else this.host.insertBefore(line, next);
    }
    for (const heading of this.headings) {
      heading.ariaPressed = heading.value === this.#order;
      heading.classList.toggle("ascending", (heading.value === "name") !== this.#reversed);
    }
    const [shown, all] = [wanted.size, this.streams.length].map((count) => count.toLocaleString("en"));
    const total = `${all} stream${this.streams.length === 1 ? "" : "s"}`;
    setText(this.count, shown === all ? total : `${shown} of ${total}${found.length > MAX_LINES ? ". Search for the rest." : ""}`);
  }

  #line(stream) {
    let line = this.#lines.get(stream.name);
    if (!line) {
      line = Object.assign(element("a", "entry"), { href: `#${new URLSearchParams({ stream: stream.name })}` });
      line.append(Object.assign(element("span"), { title: stream.name }), element("span", "health"), ...describe(stream).map(() => element("span")));
      line.firstChild.replaceChildren(...shortened(stream.name, LONGEST_NAME).split(/(?<=\/)/).flatMap((part) => [part, element("wbr")]));
    }
    describe(stream).forEach((text, k) => setText(line.children[k + 2], text));
    const [health, states] = [line.children[1], statesOf(stream)];
    if (health.textContent !== states.join("")) health.replaceChildren(...states.map(badge));
    health.title = [stream.alarm, stream.reason].filter(Boolean).join("; ");
    line.classList.toggle("silent", ["silent", "missing"].includes(stream.health));
    line.ariaCurrent = stream.name === this.#chosen;
    return line;
  }
}
