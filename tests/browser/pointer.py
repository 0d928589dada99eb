"""Finds things in a picture of `bddrel.plot.viewer`."""


def drawn(view, layer):
    """The layer, if it holds anything."""
    return view.locator(f'[data-layer="{layer}"][d^="M"]')


def middle_of(element):
    box = element.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def view_width(view):
    return float(view.locator("svg").get_attribute("viewBox").split()[2])


def top_dot(layer):
    """The place on the screen of the last dot, which is a diagram's root."""
    return layer.evaluate(
        """path => {
            const last = path.getPointAtLength(path.getTotalLength());
            const { x, y } = last.matrixTransform(path.getScreenCTM());
            return [x, y];
        }"""
    )
