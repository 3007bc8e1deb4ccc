"""The sliders and charts at the top of a web page."""
