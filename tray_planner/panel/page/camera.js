// The picture with each cell's grade over it, and corners that can be dragged.

import { boxAround, drawCells, drawGrid } from "./cells.js";
import { svg, whenChanged } from "./dom.js";

// Pixels on the screen.
const HANDLE = 20;
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

export class CameraView {
  constructor(element, link) {
    this.element = element;
    this.link = link;
    this.image = svg("image");
    this.marks = svg("g");
    this.handles = svg("g");
    element.append(this.image, this.marks, this.handles);
    this.drawMarks = whenChanged((trays, corners, withGrid) => {
      const shown = trays.filter((tray) => Object.hasOwn(corners, tray.name));
      const grids = withGrid ? shown.map((tray) => drawGrid(tray, corners[tray.name])) : [];
      this.marks.replaceChildren(...grids, ...shown.map((tray) => svg("g", {}, ...drawCells(tray, corners[tray.name]))));
    });
    this.makeHandles = whenChanged((names) => {
      this.handles.replaceChildren(...names.flatMap((name) => [0, 1, 2, 3].map((index) => this.handle(name, index))));
    });
    new ResizeObserver(() => this.placeHandles()).observe(element);
  }

  /** With an `editor`, its corners are drawn and can be dragged. */
  show(picture, trays, editor) {
    const [width, height] = picture.size;
    const corners = editor?.corners ?? picture.corners;
    this.editor = editor;
    this.size = picture.size;
    this.element.toggleAttribute("hidden", picture.number === null);
    this.element.classList.toggle("stale", Boolean(picture.is_stale));
    this.image.setAttribute("width", width);
    this.image.setAttribute("height", height);
    const points = Object.values(corners).flat();
    const whole = [[0, 0], [width, height]];
    const box = editor || !points.length ? boxAround(whole, editor ? 0.04 : 0) : boxAround(points, 0.02);
    this.element.setAttribute("viewBox", box.map(Math.round).join(" "));
    this.drawMarks(trays, corners, Boolean(editor));
    this.makeHandles(editor ? Object.keys(corners) : []);
    this.placeHandles();
    this.wanted = picture.number;
    this.load();
  }

  /** One picture at a time, so that a slow network only sees fewer of them. */
  async load() {
    if (this.isLoading || this.wanted === null || this.wanted === this.loaded) return;
    const number = this.wanted;
    this.isLoading = true;
    try {
      const answer = await this.link.fetch("picture", { signal: AbortSignal.timeout(15000) });
      if (!answer.ok) return;
      const old = this.url;
      this.url = URL.createObjectURL(await answer.blob());
      // Decoded first, or the picture would blink.
      await Object.assign(new Image(), { src: this.url }).decode().catch(() => {});
      this.image.setAttribute("href", this.url);
      this.loaded = number;
      setTimeout(() => URL.revokeObjectURL(old), 1000);
    } catch {
      // The next message from the server brings another try.
    } finally {
      this.isLoading = false;
    }
  }

  handle(name, index) {
    const move = (x, y) => {
      const [width, height] = this.size;
      const within = (value, size) => Math.min(Math.max(value, -0.03 * size), 1.03 * size);
      this.editor.move(name, index, [within(x, width), within(y, height)]);
    };
    const pointed = (event) =>
      new DOMPoint(event.clientX, event.clientY).matrixTransform(this.element.getScreenCTM().inverse());
    let grip;
    const handle = svg(
      "g",
      {
        class: "handle",
        tabindex: 0,
        "data-tray": name,
        "data-corner": index,
        "aria-label": `Corner ${index + 1} of tray ${name}`,
        onpointerdown: (event) => {
          // It keeps its distance from the finger, which would hide it otherwise.
          const [x, y] = this.editor.corners[name][index];
          grip = [x - pointed(event).x, y - pointed(event).y];
          handle.setPointerCapture(event.pointerId);
        },
        onpointermove: (event) => {
          if (handle.hasPointerCapture(event.pointerId)) move(pointed(event).x + grip[0], pointed(event).y + grip[1]);
        },
        // Browsers heed touch-action only on the picture as a whole, which must still scroll.
        ontouchstart: (event) => event.preventDefault(),
        onkeydown: (event) => {
          if (!ARROWS[event.key]) return;
          event.preventDefault();
          move(...this.editor.corners[name][index].map((value, axis) => value + ARROWS[event.key][axis]));
        },
      },
      svg("circle", { r: HANDLE }),
      svg("circle", { r: 2.5, class: "centre" }),
      svg("text", { y: -6, "font-size": 13 }, `${index + 1}`),
    );
    return handle;
  }

  placeHandles() {
    const scale = 1 / (this.element.getScreenCTM()?.a || 1);
    for (const handle of this.editor ? this.handles.children : []) {
      const [x, y] = this.editor.corners[handle.dataset.tray][handle.dataset.corner];
      handle.setAttribute("transform", `translate(${x} ${y}) scale(${scale})`);
    }
  }
}
