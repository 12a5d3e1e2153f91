// The scrolling view of the traces and their spectra: its clock, its scale, and which channels it shows.

import { drawSpectra, drawTraces, spanOf } from "./plots.js";
import { Signal } from "./signal.js";
import { SEGMENT, density } from "./spectrum.js";

const FRAME_MS = 30;
const SPECTRA_MS = 500;
const SPECTRA_SPAN_S = 10;
const LAG_S = 0.2; // samples come in bursts, so the view runs a little behind them to scroll evenly

export class Scope {
  constructor(canvas, spectraCanvas) {
    Object.assign(this, { canvas, spectraCanvas });
    this.chosen = new Set();
    this.health = [];
    this.fixedRange = null;
    this.paused = null;
    this.open({ labels: [], shown_rate: 1 }, "");
    this.drawnMs = this.spectraDrawnMs = 0;
    requestAnimationFrame((nowMs) => this.animate(nowMs));
  }

  open({ labels, shown_rate: rate, flags: flagBits }, unit) {
    Object.assign(this, { labels, unit, flagBits, signal: new Signal(labels.length, rate), now: -Infinity, range: 0 });
  }

  // A paused view keeps a copy, while the live signal goes on filling.
  togglePause() {
    const copy = () => Object.setPrototypeOf(structuredClone(this.signal), Signal.prototype);
    this.paused = this.paused ? null : { signal: copy(), now: this.now, labels: this.labels };
    return Boolean(this.paused);
  }

  animate(nowMs) {
    requestAnimationFrame((nextMs) => this.animate(nextMs));
    if (nowMs - this.drawnMs < FRAME_MS) return;
    const elapsedS = Math.min(1, (nowMs - this.drawnMs) / 1000);
    this.drawnMs = nowMs;
    const { newest } = this.signal;
    const behindS = newest - LAG_S - this.now;
    this.now = Math.abs(behindS) < 1.5 ? Math.min(newest, this.now + elapsedS * (1 + behindS)) : newest - LAG_S;

    const { signal, now, labels } = this.paused ?? this;
    const lanes = labels
      .map((label, index) => ({ label, index, ...signal.channels[index] }))
      .filter(({ index }) => this.chosen.has(index));
    const wanted = this.fixedRange ?? this.fittingRange(signal, lanes, now);
    const near = this.range < 3 * wanted && wanted < 3 * this.range;
    this.range = near ? this.range + (wanted - this.range) * Math.min(1, 3 * elapsedS) : wanted;
    const emptyText = signal.count ? "Choose a channel to draw" : "No samples yet";
    const { range, unit, flagBits } = this;
    drawTraces(this.canvas, { signal, lanes, now, range, unit, flagBits, emptyText });
    if (nowMs - this.spectraDrawnMs >= SPECTRA_MS) {
      this.spectraDrawnMs = nowMs;
      this.showSpectra(signal, lanes, now);
    }
  }

  showSpectra(signal, lanes, now) {
    const slots = signal.slots(now - SPECTRA_SPAN_S, now);
    const of = (trace) => density(signal, slots, trace.unfiltered);
    const spectra = lanes.map(({ label, raw, cleaned }) => ({ label, raw: of(raw), cleaned: of(cleaned) }));
    drawSpectra(this.spectraCanvas, spectra, signal.rate / SEGMENT);
  }

  // Fits blinks, but neither a loose electrode's swings nor the step at the end of a rail.
  fittingRange(signal, lanes, now) {
    const usable = lanes.filter(({ index }) => ["good", "mains"].includes(this.health[index]));
    const slots = signal.slots(now - spanOf(this.canvas), now);
    const ranges = (usable.length ? usable : lanes).map(({ raw }) => {
      const sizes = new Float32Array(slots.filter((_, at) => at % 4 === 0).map((slot) => Math.abs(raw.values[slot])));
      const sorted = sizes.filter(Number.isFinite).sort();
      return Math.min(Math.max(sorted.at(-1), 8 * sorted[sorted.length >> 1]), 80 * sorted[sorted.length >> 2]);
    });
    return Math.max(0, ...ranges.filter(Number.isFinite)) || 1;
  }
}
