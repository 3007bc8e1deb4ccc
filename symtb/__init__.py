"""Qualitative analysis of ODE models: derived symbolically, proved or refuted, evaluated and typeset."""

__version__ = "0.1.0"
