"""What the sections draw with: a style, a grid of panels, an axis for scores, and the common charts."""
