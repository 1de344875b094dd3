"use strict";

/** The time slider and its play button, over a chart of how many requests were open. */
class Player {
  static SAMPLES = 300;
  #frame = null;

  constructor(day, onTime) {
    this.day = day;
    this.onTime = onTime;
    this.slider = byId("time");
    this.slider.max = day.length;
    this.slider.addEventListener("input", () => this.goTo(this.slider.valueAsNumber));
    byId("play").addEventListener("click", () => (this.#frame === null ? this.#play() : this.#pause()));
    byId("player-axis").append(...timeAxis(day));
    this.busiestAt = this.#drawWorkload();
  }

  goTo(at) {
    this.at = this.slider.value = at;
    byId("clock").value = this.day.clock(at);
    this.slider.setAttribute("aria-valuetext", this.day.clock(at));
    this.onTime(at);
  }

  /** Ten minutes of the day in each second, or faster where the whole would take over three minutes. */
  #play() {
    const speed = Math.max(Math.min(600, this.day.length / 15), this.day.length / 180);
    if (this.at >= this.day.length) this.goTo(0);
    let before = null;
    const step = (now) => {
      this.goTo(Math.min(this.at + (speed * (now - (before ?? now))) / 1000, this.day.length));
      before = now;
      if (this.at < this.day.length) this.#frame = requestAnimationFrame(step);
      else this.#pause();
    };
    this.#frame = requestAnimationFrame(step);
    byId("play").textContent = "Pause";
  }

  #pause() {
    cancelAnimationFrame(this.#frame);
    this.#frame = null;
    byId("play").textContent = "Play";
  }

  /** Returns the time of the peak. */
  #drawWorkload() {
    const { day } = this;
    const timeOf = (sample) => Math.round((sample * day.length) / Player.SAMPLES);
    const open = Array.from({ length: Player.SAMPLES + 1 }, (_, sample) => {
      const at = timeOf(sample);
      return day.requests.reduce((count, request) => count + isOpen(request, at), 0);
    });
    const peak = Math.max(...open, 1);
    const outline = open.map((count, sample) => `${sample} ${peak - count}`).join(" ");
    byId("workload").append(
      svg(
        "svg",
        { viewBox: `0 0 ${Player.SAMPLES} ${peak}`, preserveAspectRatio: "none" },
        svg("path", { d: `M0 ${peak} ${outline} ${Player.SAMPLES} ${peak}z` }),
      ),
      html("small", {}, "Open requests"),
      ...swapMarks(day, { named: true }),
    );
    return timeOf(Math.max(open.indexOf(peak), 0));
  }
}
