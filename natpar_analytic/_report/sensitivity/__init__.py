"""`natpar sensitivities`: the figures that it can name, their derivatives, and the views."""
