// Makes the picture that canvas.py wrote pan, zoom and answer to the pointer.
//
// A layer is one SVG path, however many lines and dots it holds, so a large network stays quick.
// What is under the pointer is therefore found from the coordinates in `scene`. A target is
// {line: index} or {point: index}. `describe` gives its lines of text, which are set as text only.
function viewer(root, scene, { describe, hover = () => {}, pick = () => {}, wheel = true }) {
  const REACH = 12; // pixels within which the pointer finds a line
  const MOST_LABELS = 70;
  const svg = root.querySelector("svg");
  const tip = root.querySelector(".bddrel-tip");
  const labels = svg.querySelector("[data-labels]");
  const firstLabels = [...labels.children];
  const whole = svg.getAttribute("viewBox").split(" ").map(Number);
  const layer = (name) => svg.querySelector(`[data-layer="${name}"]`);
  let view = whole;
  let drag = null;
  let pointer = null; // the last event that pointed at something

  // The picture's units in a pixel.
  function unit() {
    const box = svg.getBoundingClientRect();
    return Math.max(view[2] / box.width, view[3] / box.height);
  }

  function place(event) {
    const at = new DOMPoint(event.clientX, event.clientY);
    const { x, y } = at.matrixTransform(svg.getScreenCTM().inverse());
    return [x, y];
  }

  function pin([x, y], tag, attributes) {
    const [outer, inner] = ["g", tag].map((name) => document.createElementNS(svg.namespaceURI, name));
    outer.setAttribute("class", "bddrel-pin");
    outer.setAttribute("transform", `translate(${x} ${y})`);
    for (const [key, value] of Object.entries(attributes)) inner.setAttribute(key, value);
    outer.append(inner);
    return outer;
  }

  // Once few nodes are in view, all that have room are named.
  function label(px) {
    const inside = ([x, y]) =>
      x > view[0] && x < view[0] + view[2] && y > view[1] && y < view[1] + view[3];
    const seen = view === whole ? [] : [...(scene.labels ?? []).keys()].filter((i) => inside(scene.points[i]));
    if (!seen.length || seen.length > MOST_LABELS) return labels.replaceChildren(...firstLabels);
    const written = [];
    for (const i of seen) {
      const [x, y] = scene.points[i];
      const text = scene.labels[i].slice(0, 20);
      const covers = ([a, b, other]) =>
        Math.abs(y - b) < 12 * px && Math.abs(x - a) < 3.4 * px * (text.length + other.length);
      if (!written.some(covers)) written.push([x, y, text]);
    }
    labels.replaceChildren(
      ...written.map(([x, y, text]) => {
        const made = pin([x, y], "text", { y: -8 });
        made.firstChild.textContent = text;
        return made;
      }),
    );
  }

  function show(box) {
    view = box;
    svg.setAttribute("viewBox", view.join(" "));
    root.classList.toggle("bddrel-zoomed", view !== whole);
    const px = unit();
    if (!Number.isFinite(px)) return; // not on the screen yet
    svg.style.setProperty("--px", px);
    label(px);
  }

  function zoom(factor, [x, y] = [view[0] + view[2] / 2, view[1] + view[3] / 2]) {
    if (view[2] * factor >= whole[2] && view[3] * factor >= whole[3]) return show(whole);
    if (view[2] * factor < whole[2] / 2000) return;
    show([x + (view[0] - x) * factor, y + (view[1] - y) * factor, view[2] * factor, view[3] * factor]);
  }

  // A point wins over the lines that end in it only when the pointer is right on it.
  function target(event) {
    const [x, y] = place(event);
    const px = unit();
    let [found, least] = [null, REACH * px];
    scene.lines.forEach((line, index) => {
      for (let i = 2; i < line.length && !scene.pointsOnly; i += 2) {
        const [ax, ay] = [x - line[i - 2], y - line[i - 1]];
        const [dx, dy] = [line[i] - line[i - 2], line[i + 1] - line[i - 1]];
        const share = Math.min(Math.max((ax * dx + ay * dy) / (dx * dx + dy * dy || 1), 0), 1);
        const distance = Math.sqrt((ax - share * dx) ** 2 + (ay - share * dy) ** 2);
        if (distance < least) [found, least] = [{ line: index }, distance];
      }
    });
    least = found ? scene.radius * px : REACH * px;
    scene.points.forEach(([a, b], index) => {
      const distance = Math.sqrt((x - a) ** 2 + (y - b) ** 2);
      if (distance < least) [found, least] = [{ point: index }, distance];
    });
    return found;
  }

  function trace(name, lines = [], points = []) {
    const parts = [...lines.map((i) => `M${scene.lines[i].join(" ")}`), ...points.map((i) => `M${scene.points[i].join(" ")}h.01`)];
    layer(name)?.setAttribute("d", parts.join(""));
  }

  function point(event) {
    const found = event && target(event);
    pointer = event;
    tip.hidden = !found;
    trace("pointed", found?.line >= 0 ? [found.line] : [], found?.point >= 0 ? [found.point] : []);
    svg.style.cursor = found ? "pointer" : "";
    hover(found);
    if (!found) return;
    tip.replaceChildren(...describe(found).map((text) => Object.assign(document.createElement("div"), { textContent: text })));
    const box = root.getBoundingClientRect();
    tip.style.left = `${Math.max(0, Math.min(event.clientX - box.left + 14, box.width - tip.offsetWidth))}px`;
    tip.style.top = `${event.clientY - box.top + 18}px`;
  }

  svg.addEventListener("pointerdown", (event) => {
    if (event.button === 0) drag = { x: event.clientX, y: event.clientY, view, px: unit(), moved: false };
  });
  svg.addEventListener("pointermove", (event) => {
    if (!drag) return point(event);
    const [dx, dy] = [event.clientX - drag.x, event.clientY - drag.y];
    if (!drag.moved && Math.hypot(dx, dy) < 5) return;
    if (!drag.moved) svg.setPointerCapture(event.pointerId);
    drag.moved = true;
    point(null);
    show([drag.view[0] - dx * drag.px, drag.view[1] - dy * drag.px, view[2], view[3]]);
  });
  svg.addEventListener("pointerup", (event) => {
    if (drag && !drag.moved) {
      point(event);
      pick(target(event));
    }
    drag = null;
  });
  svg.addEventListener("pointercancel", () => (drag = null));
  svg.addEventListener("pointerleave", (event) => event.pointerType === "mouse" && point(null));
  svg.addEventListener(
    "wheel",
    (event) => {
      if (!(wheel || event.ctrlKey || view !== whole)) return; // the page scrolls on
      event.preventDefault();
      zoom(Math.exp(event.deltaY * (event.deltaMode ? 0.05 : 0.002)), place(event));
    },
    { passive: false },
  );
  for (const button of root.querySelectorAll("[data-zoom]")) {
    button.addEventListener("click", () => zoom(Number(button.dataset.zoom)));
    button.hidden = false;
  }
  new ResizeObserver(() => show(view)).observe(svg);

  return {
    trace,
    describeAgain: () => point(pointer),
    // Crosses or rings of a fixed size, at these places.
    pins(name, places) {
      const d = layer(name)?.dataset.shape;
      layer(name)?.replaceChildren(...places.map((at) => pin(at, "path", { d })));
    },
    // Go to [x, y, width, height]; without one, to the whole picture.
    frame: (box) => show(box?.length ? box : whole),
  };
}
