// Shows a strip on ECG paper, with gain, speed, inversion and calipers, or else a heartprint's picture.

import { words } from "../api.js";
import { GAINS, Paper, SPEEDS } from "../paper.js";
import { get } from "./shelf.js";

const byId = (id) => document.getElementById(id);
const after = (choices, value) => choices[(choices.indexOf(value) + 1) % choices.length];
const number = (value) => value.toLocaleString(document.documentElement.lang);

export class StripSheet {
  ahead = 30;
  #paper = new Paper(byId("paper"));
  #view = { speed: 25, gain: 10 };
  #strip = null;
  #words;

  constructor(ownWords) {
    this.#words = ownWords;
    const change = (changes) => this.#draw(Object.assign(this.#view, changes));
    const leg = (event) => this.#paper.pointAt(event);
    const canvas = byId("paper");
    byId("gain").onclick = () => change({ gain: after(GAINS, this.#view.gain) });
    byId("speed").onclick = () => change({ speed: after(SPEEDS, this.#view.speed) });
    byId("invert").onclick = () => change({ invert: !this.#view.invert });
    canvas.onpointerdown = (event) => {
      const first = leg(event);
      canvas.setPointerCapture(event.pointerId);
      canvas.onpointermove = (moved) => change({ calipers: [first, leg(moved)] });
      change({ calipers: null });
    };
    canvas.onlostpointercapture = () => (canvas.onpointermove = null);
    addEventListener("resize", () => this.#draw());
  }

  async load(url) {
    const { samples_uv: microvolts, ...strip } = await (await get(`${url}/strip`)).json();
    return { ...strip, samples: microvolts.map((value) => (value === null ? null : value / 1000)) };
  }

  show(strip) {
    byId("tools").hidden = !strip;
    this.#strip = strip;
    this.#draw(Object.assign(this.#view, { invert: false, calipers: null }));
  }

  #draw() {
    if (!this.#strip) return;
    const [{ lead, calibrated, simulated }, { speed, gain, invert, calipers }] = [this.#strip, this.#view];
    this.#paper.draw(this.#strip, { ...this.#view, calibrated, stamp: simulated ? words.simulated : "", times: false, march: true });
    const height = calibrated ? `${number(gain)} mm/mV` : this.#words.not_calibrated;
    byId("scale").textContent = [lead !== "ECG" && this.#words.lead.replace("{lead}", lead), `${number(speed)} mm/s`, height, invert && this.#words.inverted].filter(Boolean).join(" · ");
    byId("invert").ariaPressed = invert;
    const ms = calipers && Math.round(1000 * Math.abs(calipers[1].timeS - calipers[0].timeS));
    byId("measure").value = ms ? `${ms} ms · ${Math.round(60_000 / ms)}/min` : this.#words.calipers;
  }
}

export class HeartprintSheet {
  ahead = 5;
  #words;

  constructor(ownWords) {
    this.#words = ownWords;
  }

  async load(url) {
    return createImageBitmap(await (await get(`${url}/heartprint`)).blob());
  }

  show(picture) {
    if (!picture) return;
    const { width, height } = picture;
    const canvas = Object.assign(document.createElement("canvas"), { width, height, className: "print", role: "img", ariaLabel: this.#words.heartprint });
    canvas.getContext("2d").drawImage(picture, 0, 0);
    byId("sheet").replaceChildren(canvas);
  }
}
