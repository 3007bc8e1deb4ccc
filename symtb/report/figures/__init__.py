"""Figures of any system, in matplotlib. Each function draws on `ax`, or on a new figure, and returns it."""

from symtb.report.figures.branches import bifurcation_diagram
from symtb.report.figures.canvas import panels, render
from symtb.report.figures.course import time_course
from symtb.report.figures.diagrams import flow_diagram
from symtb.report.figures.maps import contour_map, stability_map
from symtb.report.figures.network import culling_curves, network_diagram, patch_course
from symtb.report.figures.phase import phase_portrait
from symtb.report.figures.sensitivity import sensitivity_indices

__all__ = [
    "bifurcation_diagram",
    "contour_map",
    "culling_curves",
    "flow_diagram",
    "network_diagram",
    "panels",
    "patch_course",
    "phase_portrait",
    "render",
    "sensitivity_indices",
    "stability_map",
    "time_course",
]
