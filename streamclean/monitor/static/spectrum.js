// Welch's estimate of a trace's spectrum.

import { BREAK_S } from "./signal.js";

export const SEGMENT = 256;
const ANGLES = Array.from({ length: SEGMENT }, (_, at) => (2 * Math.PI * at) / SEGMENT);
const [COSINES, SINES] = [ANGLES.map(Math.cos), ANGLES.map(Math.sin)];
const TAPER = COSINES.map((cosine) => (1 - cosine) / 2);
const RAMP = ANGLES.map((_, at) => at - (SEGMENT - 1) / 2);
const dot = (first, second) => first.reduce((sum, value, at) => sum + value * second[at], 0);
const [TAPER_POWER, RAMP_POWER] = [dot(TAPER, TAPER), dot(RAMP, RAMP)];
const BIT_REVERSED = ANGLES.map((_, at) => parseInt([...(SEGMENT + at).toString(2).slice(1)].reverse().join(""), 2));

// The squared size of each bin of the Fourier transform, up to half the rate.
function powers(values) {
  const real = BIT_REVERSED.map((at) => values[at]);
  const imaginary = real.map(() => 0);
  for (let half = 1; half < SEGMENT; half *= 2) {
    for (let at = 0; at < SEGMENT; at++) {
      if (at & half) continue;
      const turn = ((at % half) * SEGMENT) / (2 * half);
      const turnedReal = COSINES[turn] * real[at + half] + SINES[turn] * imaginary[at + half];
      const turnedImaginary = COSINES[turn] * imaginary[at + half] - SINES[turn] * real[at + half];
      real[at + half] = real[at] - turnedReal;
      imaginary[at + half] = imaginary[at] - turnedImaginary;
      real[at] += turnedReal;
      imaginary[at] += turnedImaginary;
    }
  }
  return real.slice(0, SEGMENT / 2).map((value, bin) => value ** 2 + imaginary[bin] ** 2);
}

// Decibels over one squared unit a hertz, in bins of rate / SEGMENT. Segments with a gap or a hole are left out.
export function density({ stamps, rate }, slots, values) {
  const sums = new Array(SEGMENT / 2).fill(0);
  let count = 0;
  for (let stop = slots.length; stop >= SEGMENT; stop -= SEGMENT / 2) {
    const piece = slots.slice(stop - SEGMENT, stop);
    const samples = piece.map((slot) => values[slot]);
    const mean = samples.reduce((sum, value) => sum + value) / SEGMENT;
    if (!Number.isFinite(mean) || stamps[piece.at(-1)] - stamps[piece[0]] > SEGMENT / rate + BREAK_S) continue;
    const slope = dot(samples, RAMP) / RAMP_POWER;
    powers(samples.map((value, at) => TAPER[at] * (value - mean - slope * RAMP[at]))).forEach((power, bin) => {
      sums[bin] += power;
    });
    count++;
  }
  return sums.map((sum) => 10 * Math.log10((2 * sum) / (count * rate * TAPER_POWER)));
}
