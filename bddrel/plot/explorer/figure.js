// The widget's side of a figure in figures.py. viewer.js comes before this file.
export default {
  render({ model, el }) {
    const UNSHADED = 255;
    const [scene, names] = [model.get("scene"), model.get("names")];
    const root = Object.assign(document.createElement("div"), { innerHTML: model.get("picture") });
    const legend = root.appendChild(document.createElement("div"));
    root.className = "bddrel-view tex2jax_ignore mathjax_ignore";
    root.firstChild.style.height = "440px";
    el.append(root);

    const owner = (target) => (!target ? -1 : (target.line ?? scene.owners[target.point]));
    const number = (key, index) => Number(model.get(key).getFloat64(8 * index, true).toPrecision(3));
    const view = viewer(root, scene, {
      describe(target) {
        const component = owner(target);
        if (component < 0) return [`node ${scene.labels[target.point]}`];
        if (!model.get("measure")) return [names[component]];
        if (model.get("shades").getUint8(component) === UNSHADED) return [names[component], "failed"];
        const value = `${model.get("measure")} ${number("values", component)}`;
        return [names[component], `fails with ${number("chances", component)}`, value];
      },
      pick(target) {
        if (owner(target) >= 0) model.send({ component: owner(target) });
      },
    });

    const follow = (key, draw) => {
      model.on(`change:${key}`, () => draw(model.get(key)));
      draw(model.get(key));
    };
    follow("legend", (markup) => (legend.innerHTML = markup));
    follow("shades", (shades) => {
      const groups = Array.from({ length: scene.shades ?? 0 }, () => [[], []]);
      if (!groups.length || !shades.byteLength) return;
      scene.lines.forEach((_, link) => groups[shades.getUint8(link)]?.[0].push(link));
      scene.owners.forEach((own, node) => own >= 0 && groups[shades.getUint8(own)]?.[1].push(node));
      groups.forEach(([links, nodes], shade) => {
        view.trace(`links ${shade}`, links);
        view.trace(`nodes ${shade}`, [], nodes);
      });
      view.describeAgain();
    });
    follow("failed", ({ links, cutOff, spots = [] }) => {
      view.trace("failed", links);
      view.trace("cut off", [], cutOff);
      view.pins("crosses", spots);
    });
    follow("marked", ({ links, cutOff, spots = [], box }) => {
      view.trace("marked", links);
      view.trace("at stake", [], cutOff);
      view.pins("rings", spots);
      if (box?.length) view.frame(box);
    });
    model.on("change:values", view.describeAgain);
    model.on("msg:custom", () => view.frame());
  },
};
