"""Stock levels for a component and its product under uncertain demand and supply."""

__version__ = "0.1.0"
