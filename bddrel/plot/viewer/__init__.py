"""SVG pictures that zoom and answer to the pointer, for the widget and the report alike."""
