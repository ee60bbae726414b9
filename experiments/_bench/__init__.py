"""Timings beside other implementations."""

# Each part by its address in this folder, so that listing them imports nothing.
PARTS = {
    "plan": "jobs:plan",
    "hybrid": "jobs:hybrid",
    "member": "jobs:member",
    "markets": "jobs:markets",
    "collective": "saving:collective",
    "sweep": "saving:sweep",
    "gradient": "saving:gradient",
    "ruin": "saving:ruin",
    "growth": "saving:growth",
    "scenarios": "scenarios:scenarios",
    "heirs": "heirs:heirs",
    "startup": "processes:startup",
    "memory": "processes:memory",
    "search": "search:search",
    "glide-path": "search:glide_path",
    "drawdown": "search:drawdown",
}
