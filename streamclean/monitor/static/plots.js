// Drawing the traces and the latency on their canvases.

import { BREAK_S } from "./signal.js";

const AXIS_PX = 20;
const MARKS_PX = 12;
const SMALL_FONT = "11.5px";
export const LATENCY_SPAN_S = 120;
// The colour of each warning. Where a sample has several, the first is shown.
const SHADES = { NO_CONTACT: "no-contact", MOTION: "motion", MUSCLE: "muscle", EYES: "eyes" };
const SPECTRUM_PX = 140;
const SPECTRUM_TOP_HZ = 70;
const SPECTRUM_RANGE_DB = 80;

// The smallest of 1, 2, 5, 10, 20 ... that is at least `value`.
export function roundUp(value) {
  const decade = 10 ** Math.floor(Math.log10(value));
  return decade * [1, 2, 5, 10].find((factor) => factor * decade >= value * 0.999);
}

export function amount(value, unit) {
  return `${Number(value.toPrecision(6))}\u00a0${unit}`.trim();
}

function prepare(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  const [pixelsWide, pixelsHigh] = [width, height].map((size) => Math.round(size * devicePixelRatio));
  if (canvas.width !== pixelsWide || canvas.height !== pixelsHigh) [canvas.width, canvas.height] = [pixelsWide, pixelsHigh];
  const pen = canvas.getContext("2d");
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.clearRect(0, 0, width, height);
  pen.lineJoin = "bevel";
  pen.textBaseline = "middle";
  const style = getComputedStyle(canvas);
  const color = (name) => style.getPropertyValue(`--${name}`);
  return {
    pen,
    width,
    height,
    box(name, x, y, wide, high, opacity = 1) {
      Object.assign(pen, { fillStyle: color(name), globalAlpha: opacity });
      pen.fillRect(x, y, wide, high);
      pen.globalAlpha = 1;
    },
    text(words, x, y, textAlign, name = "muted", font = SMALL_FONT) {
      Object.assign(pen, { fillStyle: color(name), textAlign, font: `${font} ${style.fontFamily}` });
      pen.fillText(words, x, y);
    },
    textWidth(words) {
      pen.font = `${SMALL_FONT} ${style.fontFamily}`;
      return pen.measureText(words).width;
    },
    // Joins the points that `point` gives for the items. One that is not finite leaves a hole.
    line(name, lineWidth, items, point) {
      Object.assign(pen, { strokeStyle: color(name), lineWidth });
      pen.beginPath();
      let down = false;
      items.forEach((item, index) => {
        const [x, y] = point(item, index);
        if (down && Number.isFinite(y)) pen.lineTo(x, y);
        else pen.moveTo(x, y);
        down = Number.isFinite(y);
      });
      pen.stroke();
    },
  };
}

export function spanOf(canvas) {
  return canvas.clientWidth < 560 ? 5 : 10;
}

// The stretches of a channel that carry one warning.
function warnings({ stamps }, slots, flags, flagBits) {
  const names = Object.keys(SHADES);
  const found = [];
  let open = null;
  for (const slot of slots) {
    const shade = flags[slot] ? SHADES[names.find((name) => flags[slot] & flagBits[name])] : undefined;
    if (!shade) open = null;
    else if (open?.shade === shade && stamps[slot] - open.to < BREAK_S) open.to = stamps[slot];
    else found.push((open = { shade, from: stamps[slot], to: stamps[slot] }));
  }
  return found;
}

// `lanes` are the chosen channels as {label, raw, cleaned, flags}; each spans `range` above and below its middle.
export function drawTraces(canvas, { signal, lanes, now, range, unit, flagBits, emptyText }) {
  const { pen, width, height, box, text, line } = prepare(canvas);
  if (!lanes.length || !signal.count) return text(emptyText, width / 2, height / 2, "center", "muted", "14px");
  const spanS = spanOf(canvas);
  const bottom = height - AXIS_PX;
  const x = (stamp) => width * (1 + (stamp - now) / spanS);

  for (let ago = 0; ago <= spanS; ago++) {
    const left = Math.min(width - 1, Math.round(x(now - ago)));
    box("line", left, MARKS_PX, 1, bottom - MARKS_PX, 0.6);
    const align = { 0: "right", [spanS]: "left" }[ago] ?? "center";
    text(ago ? `−${ago} s` : "now", left, height - 7, align);
  }
  for (const { kind, stamp, onset, duration_s: durationS } of signal.events) {
    const name = kind === "blink" ? "blink" : "bad";
    box(name, x(onset), MARKS_PX, Math.max(2, x(onset + durationS) - x(onset)), bottom - MARKS_PX, 0.11);
    text(kind === "blink" ? "▼" : "gap", x(stamp), 5, "center", name, "10px");
  }

  const slots = signal.slots(now - spanS, now);
  const { stamps } = signal;
  const laneHeight = (bottom - MARKS_PX) / lanes.length;
  lanes.forEach((lane, index) => {
    const top = MARKS_PX + index * laneHeight;
    const y = (value) => top + (laneHeight / 2) * (1 - Math.max(-1.4, Math.min(1.4, value / range)));
    box("line", 0, Math.round(top + laneHeight), width, 1);
    for (const { shade, from, to } of warnings(signal, slots, lane.flags, flagBits)) {
      const wide = Math.max(2, x(to) - x(from));
      box(shade, x(from), top, wide, laneHeight, 0.14);
      box(shade, x(from), top + laneHeight - 3, wide, 3);
    }
    pen.save();
    pen.beginPath();
    pen.rect(0, MARKS_PX, width, bottom - MARKS_PX);
    pen.clip();
    for (const name of ["raw", "cleaned"]) {
      const { values } = lane[name];
      line(name, name === "raw" ? 1 : 1.2, slots, (slot, at) => {
        const joined = stamps[slot] - stamps[slots[at - 1]] < BREAK_S;
        return [x(stamps[slot]), joined ? y(values[slot]) : NaN];
      });
    }
    pen.restore();
    text(lane.label.slice(0, 24), 6, top + 12, "left", "text", "600 12.5px");
  });

  const bar = roundUp(range / 2.5);
  const barHeight = (bar / range) * (laneHeight / 2);
  box("text", width - 8, bottom - 5 - barHeight, 2, barHeight);
  text(amount(bar, unit), width - 13, bottom - 11, "right", "text");
}

// One panel for each of `spectra`, which are {label, raw, cleaned} in decibels every `stepHz`, all on one scale.
export function drawSpectra(canvas, spectra, stepHz) {
  const columns = Math.max(1, Math.min(4, spectra.length, Math.floor(canvas.clientWidth / SPECTRUM_PX)));
  const rows = Math.max(1, Math.ceil(spectra.length / columns));
  canvas.parentElement.style.setProperty("--rows", rows);
  const { width, height, box, text, textWidth, line } = prepare(canvas);
  const shown = (decibels) => decibels.slice(1, SPECTRUM_TOP_HZ / stepHz + 1);
  const known = spectra.flatMap(({ raw, cleaned }) => [...shown(raw), ...shown(cleaned)]).filter(Number.isFinite);
  if (!known.length) return text("No signal to show", width / 2, height / 2, "center");
  const high = 10 * (Math.floor(Math.max(...known) / 10) + 1);
  const low = Math.max(high - SPECTRUM_RANGE_DB, 10 * Math.floor(Math.min(...known) / 10));
  const stepDb = high - low > 40 ? 20 : 10;
  const topHz = stepHz * shown(spectra[0].raw).length;
  const axisWidth = Math.max(textWidth(`${low}`), textWidth(`${high}`)) + 4;
  const [wide, tall] = [(width - axisWidth) / columns - 12, height / rows - AXIS_PX - 12];

  spectra.forEach((spectrum, index) => {
    const left = axisWidth + 4 + (index % columns) * (wide + 12);
    const top = 7 + Math.floor(index / columns) * (height / rows);
    const x = (hz) => left + (wide * hz) / topHz;
    const y = (db) => top + (tall * (high - Math.max(db, low))) / (high - low);
    for (let db = high; db >= low; db -= stepDb) {
      box("line", left, Math.round(y(db)), wide, 1);
      if (index % columns === 0) text(`${db}`.replace("-", "−"), axisWidth - 2, y(db), "right");
    }
    for (let hz = 0; hz < topHz - 5; hz += wide < 200 ? 20 : 10) {
      box("line", Math.round(x(hz)), top, 1, tall, 0.6);
      text(hz ? `${hz}` : "0 Hz", x(hz), top + tall + 11, hz ? "center" : "left");
    }
    for (const name of ["raw", "cleaned"]) {
      line(name, 1.4, shown(spectrum[name]), (db, bin) => [x(stepHz * (bin + 1)), Number.isFinite(db) ? y(db) : NaN]);
    }
    text(spectrum.label.slice(0, 12), left + wide - 4, top + 11, "right", "text", "600 12.5px");
  });
}

export function drawLatency(canvas, statuses) {
  const { width, height, box, text, textWidth, line } = prepare(canvas);
  const known = statuses.flatMap((status) => [status.latency_p50_ms, status.latency_p99_ms]).filter(Number.isFinite);
  if (!known.length) return text("No samples yet", width / 2, height / 2, "center");
  const step = roundUp(Math.max(1, (Math.max(...known) - Math.min(...known)) / 2));
  const low = step * Math.floor(Math.min(...known) / step);
  const high = step * (Math.floor(Math.max(...known) / step) + 1);
  const [left, top, bottom] = [textWidth(amount(high, "ms")) + 8, 7, height - AXIS_PX];
  const y = (ms) => bottom - ((bottom - top) * (ms - low)) / (high - low);
  const ageS = (status) => statuses.at(-1).at_s - status.at_s;
  const spanS = [10, 30, 60].find((seconds) => seconds >= ageS(statuses[0])) ?? LATENCY_SPAN_S;
  const x = (status) => width - ((width - left) * ageS(status)) / spanS;
  for (let ms = low; ms <= high; ms += step) {
    box("line", left, Math.round(y(ms)), width - left, 1);
    text(amount(ms, "ms"), left - 6, y(ms), "right");
  }
  text(`−${spanS} s`, left, height - 7, "left");
  text(`−${spanS / 2} s`, (left + width) / 2, height - 7, "center");
  text("now", width, height - 7, "right");
  line("raw", 1.5, statuses, (status) => [x(status), y(status.latency_p99_ms ?? NaN)]);
  line("cleaned", 1.5, statuses, (status) => [x(status), y(status.latency_p50_ms ?? NaN)]);
}
