"""Life tables from CSV, workbooks and XTbML."""

from .read import adjusted, load_life_table, read_life_table

__all__ = ["adjusted", "load_life_table", "read_life_table"]
