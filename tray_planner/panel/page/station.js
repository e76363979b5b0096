// A live station's controls, progress and shift.

import { byId, count, duration, html, setText, whenChanged } from "./dom.js";
import { command, confirm, dismiss, notice } from "./sheet.js";

const LISTED_CELLS = 12;

export class StationControls {
  constructor(link) {
    this.link = link;
    byId("stop").onclick = () => {
      command(link, "stop");
      dismiss();
    };
    byId("start").onclick = () => command(link, "start");
    byId("pause").onclick = () => command(link, "pause");
    byId("resume").onclick = () => command(link, "resume", {}, "Open the jaws");
    byId("new_tray").onclick = async () => {
      const question = "Is there another tray on the bench? What was planted and corrected in the last one is forgotten.";
      if (await confirm(question, "Yes, a new tray")) this.tell("new_tray");
    };
    byId("teach").onclick = async () => {
      const question = "Is every grade in the corrected trays right? The camera will grade later trays by them.";
      if (await confirm(question, "Teach")) this.tell("teach");
    };
    const speed = byId("speed");
    speed.oninput = () => {
      this.isSliding = true;
      setText("speed-text", `${speed.value}%`);
    };
    speed.onchange = async () => {
      await command(link, "speed", { speed: speed.value / 100 });
      // The status that shows the new speed may come after the reply.
      setTimeout(() => (this.isSliding = false), 700);
    };
    this.drawGrippers = whenChanged((...values) => this.grippers(...values));
    this.drawShift = whenChanged(drawShift);
  }

  async tell(name, values) {
    const { message } = await command(this.link, name, values);
    if (message) notice(message);
  }

  show({ status, job, bench, shift }) {
    const allows = (name) => status.allowed.includes(name);
    for (const name of ["start", "pause", "resume", "new_tray", "speed"]) byId(name).disabled = !allows(name);
    byId("resume").hidden = !allows("resume");
    byId("start").hidden = allows("resume");
    if (status.speed && !this.isSliding) {
      byId("speed").value = Math.round(100 * status.speed);
      setText("speed-text", `${Math.round(100 * status.speed)}%`);
    }
    byId("progress").max = job.transfers || 1;
    byId("progress").value = job.done;
    const running = `${job.done} of ${count(job.transfers, "plug")}, ${duration(job.seconds)} left`;
    const planned = `Planned: ${count(job.transfers, "plug")} in ${duration(job.seconds)}`;
    setText("progress-text", job.is_running ? running : job.transfers ? planned : "Nothing planned");

    const corrected = bench.trays.flatMap((tray) => Object.values(tray.corrected));
    byId("teaching").hidden = !corrected.some((state) => state !== "alone") || job.is_running;
    setText("corrected-count", `${count(corrected.length, "cell")} corrected`);
    this.drawGrippers(bench.offsets.length, status.disabled_grippers ?? [], allows("switch_gripper"));
    this.drawShift(shift);
  }

  grippers(size, disabled, isAllowed) {
    const buttons = Array.from({ length: size }, (_, gripper) => {
      const isOff = disabled.includes(gripper);
      const onclick = () => this.tell("switch_gripper", { gripper, enabled: isOff });
      const label = `${gripper} ${isOff ? "off" : "on"}`;
      return html("button", { onclick, disabled: !isAllowed, "aria-pressed": `${isOff}` }, label);
    });
    byId("grippers").replaceChildren(...(size > 1 ? ["Grippers", ...buttons] : []));
  }
}

function drawShift({ trays = 0, filled = 0, discarded = 0, skipped = 0, time = 0, recent = [] }) {
  const totals = {
    trays,
    "cells filled": filled,
    "plants per hour at work": time ? Math.round((3600 * filled) / time) : "–",
    binned: discarded,
    "cells skipped": skipped,
  };
  byId("totals").replaceChildren(
    ...Object.entries(totals).map(([name, value]) => html("div", {}, html("dt", {}, name), html("dd", {}, `${value}`))),
  );
  const rows = [...recent].reverse().map((result) => {
    const left = result.unfilled.slice(0, LISTED_CELLS).join(", ") + (result.unfilled.length > LISTED_CELLS ? " …" : "");
    const name = `${result.tray} #${result.number}${result.finished ? "" : ", taken early"}`;
    const fields = [name, result.filled, result.discarded, duration(result.time), left || "none"];
    return html("tr", {}, ...fields.map((field) => html("td", {}, `${field}`)));
  });
  byId("recent").hidden = !rows.length;
  byId("recent").tBodies[0].replaceChildren(...rows);
}
