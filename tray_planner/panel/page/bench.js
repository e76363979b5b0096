// The trays from above, with the route and the moving head.

import { boxAround, drawCells, pathOf } from "./cells.js";
import { svg, whenChanged } from "./dom.js";

// The bench's y runs away from the viewer, and the screen's runs down.
const onScreen = ([x, y]) => [x, -y];
const middle = (tips) => [0, 1].map((axis) => tips.reduce((sum, tip) => sum + tip[axis], 0) / tips.length);

export class BenchView {
  constructor(element) {
    const [trays, route] = [svg("g", { class: "plain" }), svg("g")];
    this.head = svg("g", { class: "head" });
    element.append(trays, route, this.head);

    this.drawTrays = whenChanged((bench) => {
      const places = [["home", bench.home], ["bin", bench.waste]].filter(([, point]) => point);
      const points = [...bench.trays.flatMap((tray) => tray.corners), ...places.map(([, point]) => point)];
      const box = boxAround(points.map(onScreen), 0.06);
      const size = Math.max(box[2], box[3]) / 34;
      const label = ([x, y], text) => svg("text", { x, y, "font-size": size }, text);
      element.setAttribute("viewBox", box.join(" "));
      this.radius = size * 0.7;
      trays.replaceChildren(
        ...bench.trays.map((tray) => {
          const corners = tray.corners.map(onScreen);
          const top = Math.min(...corners.map(([, y]) => y));
          const name = tray.name.length > 14 ? `${tray.name.slice(0, 13)}…` : tray.name;
          const outline = svg("path", { class: "tray", d: `${pathOf([corners])}Z` });
          const title = label([middle(corners)[0], top - size / 2], `${name} (${tray.role})`);
          return svg("g", {}, outline, title, ...drawCells(tray, corners));
        }),
        ...places.flatMap(([name, point]) => {
          const [cx, cy] = onScreen(point);
          return [svg("circle", { class: "place", cx, cy, r: size / 3 }), label([cx, cy + 1.7 * size], name)];
        }),
      );
    });

    this.drawRoute = whenChanged((stops, home) => {
      const points = [home, ...stops.map((stop) => middle(stop.tips)), home].map(onScreen);
      const ahead = stops.length ? points.slice(stops.filter((stop) => stop.over).length) : [];
      const line = (kind, part) => svg("path", { class: kind, d: part.length ? pathOf([part]) : "" });
      route.replaceChildren(line("route", ahead), line("route next", ahead.slice(0, 3)));
    });

    this.drawHead = whenChanged((offsets, carried, disabled) => {
      const tips = offsets.map(onScreen);
      const kind = (index) => (index in carried ? "loaded" : disabled.includes(index) ? "off" : "");
      this.head.replaceChildren(
        svg("polyline", { points: tips.join(" ") }),
        ...tips.map(([cx, cy], index) => svg("circle", { cx, cy, r: this.radius, class: kind(index) })),
      );
    });
  }

  show({ bench, route, tip, job, status }) {
    this.drawTrays(bench);
    this.drawRoute(route, bench.home);
    if (!tip) return;
    this.drawHead(bench.offsets, job.carried, status.disabled_grippers ?? []);
    this.head.style.transform = `translate(${tip[0]}px, ${-tip[1]}px)`;
  }
}
