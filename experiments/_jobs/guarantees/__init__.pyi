from .markets import build_curve as build_curve
