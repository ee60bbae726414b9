from .read import adjusted as adjusted
from .read import load_life_table as load_life_table
from .read import read_life_table as read_life_table
